#version 330 core
// Transforms the faces' vertices, and passes their attributes on to faces.frag.
#include "instancing.glsl"

uniform mat4 to_view;
uniform mat4 projection;
// For showing the positions of instances as colours: the axis, 3 for their length, or -1 for off.
uniform int mapped_axis;
uniform vec4 mapped_frame;
uniform float mapped_low;

layout(location = 0) in vec3 position;
layout(location = 1) in vec3 normal;
layout(location = 2) in vec4 color;
layout(location = 3) in vec2 uv;
layout(location = 4) in float value;

out vec3 view_position;
// Without `centroid`, multisampling would extrapolate values far outside a thin triangle.
centroid out vec3 stored_normal;
centroid out vec3 stored_color;
centroid out float stored_value;
out vec2 stored_uv;
flat out mat3 turn_normal;
flat out int inside_out;

// An instance's normal matrix. The cofactor matrix is the inverse transpose times the determinant,
// and needs no division, so a flattened instance has normals too.
void turn_normals() {
    mat3 rows = mat3(copy_x.xyz, copy_y.xyz, copy_z.xyz);
    vec3 largest = max(abs(rows[0]), max(abs(rows[1]), abs(rows[2])));
    rows /= max(max(largest.x, largest.y), max(largest.z, 1e-30));
    mat3 cofactors = mat3(cross(rows[1], rows[2]), cross(rows[2], rows[0]), cross(rows[0], rows[1]));
    inside_out = int(dot(cofactors[0], rows[0]) < 0.0);
    turn_normal = transpose(cofactors) * (inside_out == 1 ? -1.0 : 1.0);
}

void main() {
    turn_normal = mat3(1.0);
    inside_out = 0;
    if (copied) turn_normals();
    vec3 place = placed(position);
    vec4 seen = to_view * vec4(place, 1.0);
    view_position = seen.xyz;
    stored_normal = normal;
    stored_color = color.rgb;
    stored_value = value;
    if (mapped_axis >= 0) {
        vec3 shares = mapped_frame.xyz + mapped_frame.w * place;
        stored_value = max(vec4(shares, length(shares))[mapped_axis] - mapped_low, 0.0);
    }
    stored_uv = uv;
    gl_Position = projection * seen;
}
