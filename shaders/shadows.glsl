// Shadow mapping and ambient occlusion, from the atlas that app/render/_shadows.py draws.

const int SKY_SIDE = 6, SKY_COUNT = SKY_SIDE * SKY_SIDE;
const float MAP_PIXELS = 2048.0;

const bool shadowed = FLAG(shadowed);
uniform bool sky_shadowed;
uniform sampler2DShadow shadow_maps;
uniform mat4 view_to_ball;  // To the space in which the model's bounding sphere is the unit sphere.
uniform mat3 key_axes, sky_axes[SKY_COUNT];

// One shadow test: 1 if lit. `seen` is in the light's space, and its map has this corner and size.
float reached(vec3 seen, vec2 corner, float size) {
    if (max(abs(seen.x), abs(seen.y)) > 0.99) return 1.0;
    vec2 at = (corner + size * (0.5 + 0.5 * seen.xy)) * vec2(0.5, 1.0);
    return textureLod(shadow_maps, vec3(at, clamp(0.5 - 0.5 * seen.z, 0.0, 0.9999)), 0.0);
}

// The visibility of the key light (12 filtered taps) and of the sky. Normals are in world space.
// The position is offset along `facing`, the face's own normal, to avoid shadow acne.
vec2 daylight(vec3 view_position, vec3 facing, vec3 normal) {
    if (!shadowed) return vec2(1.0);
    vec3 place = (view_to_ball * vec4(view_position, 1.0)).xyz;
    float pixel = 2.0 / MAP_PIXELS, key = 0.0;
    vec3 seen = key_axes * (place + 4.5 * pixel * facing);
    for (int i = 0; i < 12; i++) {
        vec2 aside = sqrt((float(i) + 0.5) / 12.0) * vec2(cos(2.4 * float(i)), sin(2.4 * float(i)));
        key += reached(seen + vec3(3.5 * pixel * aside, 0.0), vec2(0.0), 1.0) / 12.0;
    }
    if (!sky_shadowed) return vec2(key, 0.8);

    vec2 sums = vec2(0.05);
    place += 1.5 * float(SKY_SIDE) * pixel * facing;
    for (int i = 0; i < SKY_COUNT; i++) {
        float weight = max((sky_axes[i] * normal).z, 0.0), size = 1.0 / float(SKY_SIDE);
        vec2 corner = vec2(1.0, 0.0) + size * vec2(i % SKY_SIDE, i / SKY_SIDE);
        sums += weight * vec2(reached(sky_axes[i] * place, corner, size), 1.0);
    }
    return vec2(key, sums.x / sums.y);
}
