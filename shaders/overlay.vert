#version 330 core
// Overlay primitives: edges, points, curves and highlights. Also used for depth-only passes.
#include "instancing.glsl"
#include "paint.glsl"

uniform mat4 to_view;
uniform mat4 projection;
uniform bool orthographic;
uniform float width;
uniform float lift;     // Depth bias towards the eye, as a fraction of the depth.
uniform float spacing;  // A typical edge's length on screen, one camera distance away; or 0.

layout(location = 0) in vec3 position;

out Mark { float strength; vec3 color; float value; } mark;

void main() {
    vec3 place = placed(position);
    vec4 seen = to_view * vec4(place, 1.0);
    mark.color = FLAG(colored) ? vertex_color().rgb : vec3(0.0);
    mark.value = FLAG(valued) ? vertex_value(place) : 0.0;
    // Edges fade before they crowd together and blacken the model.
    float pixels = orthographic ? spacing : spacing / max(-seen.z, 1e-6);
    mark.strength = spacing > 0.0 ? smoothstep(1.0, 14.0, pixels) : 1.0;
    seen.xyz += lift * (orthographic ? vec3(0.0, 0.0, 1.0) : -seen.xyz);
    gl_Position = projection * seen;
    gl_PointSize = width;
}
