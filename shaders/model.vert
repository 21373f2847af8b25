#version 330 core
// Transforms the faces' vertices, and passes their attributes on to faces.frag.
#include "instancing.glsl"
#include "paint.glsl"

uniform mat4 to_view;
uniform mat4 projection;
// From each map's UV set to a place in its image.
uniform mat3x2 base_color_to_image, metallic_roughness_to_image, normal_to_image;
uniform mat3x2 occlusion_to_image, emissive_to_image;

layout(location = 0) in vec3 position;
layout(location = 1) in vec3 normal;
layout(location = 3) in vec2 uv;
layout(location = 9) in vec4 tangent;
layout(location = 10) in vec2 base_color_uv;
layout(location = 11) in vec2 metallic_roughness_uv;
layout(location = 12) in vec2 normal_uv;
layout(location = 13) in vec2 occlusion_uv;
layout(location = 14) in vec2 emissive_uv;

// Depth peeling needs the very same depths from every variant.
invariant gl_Position;
out vec3 view_position;
// Without `centroid`, multisampling would extrapolate values far outside a thin triangle.
centroid out vec3 stored_normal;
centroid out vec4 stored_tangent;  // In world space, unlike the normal.
centroid out vec4 stored_color;
centroid out float stored_value;
out vec2 stored_uv;
out vec2 base_color_at, metallic_roughness_at, normal_at, occlusion_at, emissive_at;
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
    stored_color = vertex_color();
    stored_value = vertex_value(place);
    stored_uv = uv;
    if (FLAG(mapped)) {
        vec3 along = copied ? tangent.xyz * mat3(copy_x.xyz, copy_y.xyz, copy_z.xyz) : tangent.xyz;
        // A mirrored copy's tangent frame has the other handedness.
        stored_tangent = vec4(along / max(length(along), 1e-18), inside_out == 1 ? -tangent.w : tangent.w);
        base_color_at = base_color_to_image * vec3(base_color_uv, 1.0);
        metallic_roughness_at = metallic_roughness_to_image * vec3(metallic_roughness_uv, 1.0);
        normal_at = normal_to_image * vec3(normal_uv, 1.0);
        occlusion_at = occlusion_to_image * vec3(occlusion_uv, 1.0);
        emissive_at = emissive_to_image * vec3(emissive_uv, 1.0);
    }
    gl_Position = projection * seen;
}
