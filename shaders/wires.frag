#version 330 core
// Polygon edges, and the points that they do not show.

uniform float edge_pixels;  // A typical edge's length on screen, one camera distance away.
uniform bool is_point;

in vec3 view_position;
out vec4 pixel;

void main() {
    // Edges fade before they crowd together and blacken the model.
    float alpha = 0.62 * smoothstep(1.0, 14.0, edge_pixels / -view_position.z);
    pixel = is_point ? vec4(1.0, 0.72, 0.30, 1.0) : vec4(0.07, 0.07, 0.09, alpha);
}
