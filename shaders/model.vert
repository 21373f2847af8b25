#version 330 core

uniform mat4 to_view;
uniform mat4 projection;
uniform float point_size;

// A generic input without a buffer reads as zero.
layout(location = 0) in vec3 position;
layout(location = 1) in vec3 normal;
layout(location = 2) in vec4 color;

out vec3 view_position;
out vec3 stored_normal;
out vec3 stored_color;

void main() {
    vec4 seen = to_view * vec4(position, 1.0);
    view_position = seen.xyz;
    stored_normal = normal;
    stored_color = color.rgb;
    gl_Position = projection * seen;
    gl_PointSize = point_size;
}
