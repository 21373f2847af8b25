// sRGB's transfer curve, and the colour map of attribute shading.

uniform bool has_labels;
uniform vec3 ramp[5];

vec3 from_srgb(vec3 color) {
    color = clamp(color, 0.0, 1.0);
    return mix(color / 12.92, pow((color + 0.055) / 1.055, vec3(2.4)), step(0.04045, color));
}

vec4 from_srgb(vec4 color) { return vec4(from_srgb(color.rgb), clamp(color.a, 0.0, 1.0)); }

vec3 to_srgb(vec3 light) {
    light = clamp(light, 0.0, 1.0);
    return mix(light * 12.92, 1.055 * pow(light, vec3(1.0 / 2.4)) - 0.055, step(0.0031308, light));
}

vec3 hue(float turn, float saturation, float brightness) {
    vec3 pure = clamp(abs(fract(turn + vec3(0.0, 2.0, 1.0) / 3.0) * 6.0 - 3.0) - 1.0, 0.0, 1.0);
    return brightness * mix(vec3(1.0), pure, saturation);
}

// In sRGB: a hue for a label, magenta for a value that is not finite, or else the ramp.
vec3 value_color(float value) {
    if (has_labels) return hue(0.6 + 0.618034 * round(value), 0.6, 0.9);
    if (value < -0.01) return vec3(1.0, 0.0, 1.0);
    float along = 4.0 * clamp(value, 0.0, 1.0);
    int stop = min(int(along), 3);
    return mix(ramp[stop], ramp[stop + 1], along - float(stop));
}
