#version 330 core
// Clay under three lights that move with the camera, and a sky that does not.

uniform mat3 axes;
uniform bool has_color;
uniform bool stale;

in vec3 view_position;
in vec3 stored_normal;
in vec3 stored_color;
out vec4 pixel;

const vec3 CLAY = vec3(0.60, 0.55, 0.48);
const vec3 BACK = vec3(0.45, 0.62, 1.0);

void main() {
    vec3 normal = normalize(cross(normalize(dFdx(view_position)), normalize(dFdy(view_position))));
    if (dot(stored_normal, stored_normal) > 1e-12) {
        normal = axes * normalize(gl_FrontFacing ? stored_normal : -stored_normal);
    }
    vec3 base = has_color ? pow(max(stored_color, 0.0), vec3(2.2)) : CLAY;
    if (!gl_FrontFacing) base *= 0.7 * BACK;

    vec3 key = normalize(vec3(-0.62, 0.55, 0.56));
    float up = (normal * axes).y;
    vec3 light = mix(vec3(0.05, 0.05, 0.06), vec3(0.20, 0.23, 0.29), 0.5 + 0.5 * up);
    light += vec3(1.00, 0.93, 0.82) * max(dot(normal, key), 0.0);
    light += vec3(0.10, 0.13, 0.20) * max(dot(normal, normalize(vec3(0.8, -0.1, 0.5))), 0.0);
    light += vec3(0.20, 0.22, 0.26) * max(dot(normal, normalize(vec3(0.7, 0.4, -0.6))), 0.0);
    float gloss = pow(max(dot(normal, normalize(key - normalize(view_position))), 0.0), 30.0);

    vec3 shade = pow(base * light + 0.05 * gloss, vec3(1.0 / 2.2));
    pixel = vec4(stale ? mix(vec3(shade.g), vec3(0.17, 0.18, 0.21), 0.6) : shade, 1.0);
}
