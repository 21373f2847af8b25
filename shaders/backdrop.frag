#version 330 core
// The background: a vertical gradient.

in vec2 screen;
out vec4 pixel;

void main() {
    vec3 shade = mix(vec3(0.105, 0.113, 0.133), vec3(0.180, 0.196, 0.231), 0.5 + 0.5 * screen.y);
    // Dither, to hide the banding of so shallow a gradient.
    float noise = fract(52.98 * fract(dot(gl_FragCoord.xy, vec2(0.0671, 0.00584)))) - 0.5;
    pixel = vec4(shade + noise / 255.0, 1.0);
}
