#version 330 core
// Overlay primitives in one flat colour. Points are drawn as antialiased discs.

uniform vec4 color;
uniform float width;
uniform bool is_point;

in Mark { float strength; } mark;
out vec4 pixel;

void main() {
    pixel = vec4(color.rgb, color.a * mark.strength);
    if (is_point) pixel.a *= clamp((0.5 - length(gl_PointCoord - 0.5)) * width + 0.5, 0.0, 1.0);
}
