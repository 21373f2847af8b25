// GPU instancing. If `copied`, `placed` applies the instance's (3, 4) matrix, given by rows.

uniform bool copied;

layout(location = 5) in vec4 copy_x;
layout(location = 6) in vec4 copy_y;
layout(location = 7) in vec4 copy_z;

vec3 placed(vec3 position) {
    return copied ? vec4(position, 1.0) * mat3x4(copy_x, copy_y, copy_z) : position;
}
