#version 330 core
// Overlay primitives in one flat colour, unless they are `colored` or `valued` by their vertices.
// Points are drawn as antialiased discs.
#include "colors.glsl"

uniform vec4 flat_color;
uniform float width;
uniform bool is_point;

in Mark { float strength; vec3 color; float value; } mark;
out vec4 pixel;

void main() {
    pixel = vec4(flat_color.rgb, flat_color.a * mark.strength);
    if (FLAG(colored)) pixel.rgb = to_srgb(mark.color);
    if (FLAG(valued)) pixel.rgb = value_color(mark.value);
    if (is_point) pixel.a *= clamp((0.5 - length(gl_PointCoord - 0.5)) * width + 0.5, 0.0, 1.0);
}
