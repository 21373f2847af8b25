#version 330 core
// The infinite grid at y = 0, by ray casting from each pixel. Lengths are in camera distances.
// An axis view swaps the axes, so that the grid faces it.
#include "shadows.glsl"

uniform mat3 axes;
uniform mat4 projection;
uniform vec3 eye;
uniform float cells_per_unit;
uniform vec2 first_cell;    // The eye's place in cells, modulo the coarsest spacing.
uniform float fine_weight;  // Fades the finest lines out as the camera draws back.
uniform float reach;
uniform float line_width;
uniform bool orthographic;
uniform bool behind;        // The grid is a backdrop, and hides nothing.
uniform float setback;
uniform vec3 x_tint;
uniform vec3 z_tint;

in vec2 screen;
out vec4 pixel;

float lines(vec2 cells) {
    vec2 per_pixel = max(fwidth(cells), 1e-9);
    vec2 cover = 1.0 - min(abs(fract(cells + 0.5) - 0.5) / per_pixel / line_width, 1.0);
    cover *= 1.0 - smoothstep(0.03, 0.3, per_pixel);  // Crowded lines would shimmer.
    return max(cover.x, cover.y);
}

void main() {
    vec2 aside = screen / vec2(projection[0][0], projection[1][1]);
    vec3 start = vec3(orthographic ? aside : vec2(0.0), 0.0) * axes;
    vec3 ray = vec3(orthographic ? vec2(0.0) : aside, -1.0) * axes;
    float depth = behind ? 1.0 : -(eye.y + start.y) / (abs(ray.y) < 1e-7 ? 1e-7 : ray.y);
    vec2 offset = start.xz + ray.xz * depth;
    vec2 cells = first_cell + offset * cells_per_unit;
    float alpha = max(0.07 * fine_weight * lines(cells),
                      max(mix(0.07, 0.14, fine_weight) * lines(cells / 10.0),
                          0.14 * lines(cells / 100.0)));

    vec2 on_axis = 1.0 - min(abs(eye.xz + offset) / max(fwidth(offset), 1e-9) / line_width, 1.0);
    vec3 tint = mix(vec3(0.85, 0.88, 0.95), z_tint, sqrt(on_axis.x));
    tint = mix(tint, x_tint, sqrt(on_axis.y));
    alpha = max(alpha, 0.6 * max(on_axis.x, on_axis.y));
    alpha *= pow(1.0 - smoothstep(0.0, reach, abs(depth)), 6.0);

    if (shadowed && !behind && ray.y < 0.0) {
        const vec3 UP = vec3(0.0, 1.0, 0.0);
        vec2 day = daylight(vec3(orthographic ? aside : aside * depth, -setback - depth), UP, UP);
        float dark = 1.0 - mix(0.68, 1.0, day.x) * mix(0.4, 1.0, sky_shadowed ? day.y : 1.0);
        float both = alpha + dark - alpha * dark;
        tint *= alpha * (1.0 - dark) / max(both, 1e-6);
        alpha = both;
    }

    // Set back a little, so that faces which lie on the ground hide it.
    vec4 clip = projection * vec4(0.0, 0.0, -setback - depth * 1.001 - 3.0 * fwidth(depth), 1.0);
    if ((depth <= 0.0 && !orthographic) || alpha < 0.002) discard;
    gl_FragDepth = behind ? 1.0 : clamp(0.5 + 0.5 * clip.z / clip.w, 0.0, 1.0);
    pixel = vec4(tint, alpha);
}
