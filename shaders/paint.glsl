// The colour and the attribute value of a vertex, for faces and for curves.
#include "colors.glsl"

uniform bool has_vertex_color, has_copy_color;
// For showing the positions of instances as colours: the axis, 3 for their length, or -1 for off.
uniform int mapped_axis;
uniform vec4 mapped_frame;
uniform float mapped_low;

layout(location = 2) in vec4 color;
layout(location = 4) in float value;  // Of the vertex, or of the copy.
layout(location = 8) in vec4 copy_color;

// The vertex's colour times its copy's, as linear light.
vec4 vertex_color() {
    vec4 own = has_vertex_color ? from_srgb(color) : vec4(1.0);
    return has_copy_color ? own * from_srgb(copy_color) : own;
}

float vertex_value(vec3 place) {
    if (mapped_axis < 0) return value;
    vec3 shares = mapped_frame.xyz + mapped_frame.w * place;
    return max(vec4(shares, length(shares))[mapped_axis] - mapped_low, 0.0);
}
