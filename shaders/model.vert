#version 330 core

uniform mat4 to_view;
uniform mat4 projection;

layout(location = 0) in vec3 position;
layout(location = 1) in vec3 normal;
layout(location = 2) in vec4 color;
layout(location = 3) in vec2 uv;
layout(location = 4) in float value;

out vec3 view_position;
// Without `centroid`, a pixel that a thin triangle only touches would read far beyond its values.
centroid out vec3 stored_normal;
centroid out vec3 stored_color;
centroid out float stored_value;
out vec2 stored_uv;

void main() {
    vec4 seen = to_view * vec4(position, 1.0);
    view_position = seen.xyz;
    stored_normal = normal;
    stored_color = color.rgb;
    stored_value = value;
    stored_uv = uv;
    gl_Position = projection * seen;
}
