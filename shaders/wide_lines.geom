#version 330 core
// Expands each line to a screen-space quad, as core OpenGL guarantees a width of one pixel only.

layout(lines) in;
layout(triangle_strip, max_vertices = 4) out;

uniform vec2 screen_size;
uniform float width;

in Mark { float strength; vec3 color; float value; } ends[];
out Mark { float strength; vec3 color; float value; } mark;

void main() {
    vec4 a = gl_in[0].gl_Position, b = gl_in[1].gl_Position;
    // An end behind the eye has no place on screen, so the line is cut at the near plane.
    float a_ahead = a.z + a.w, b_ahead = b.z + b.w;
    if (a_ahead < 0.0 && b_ahead < 0.0) return;
    if (a_ahead < 0.0) a = mix(a, b, a_ahead / (a_ahead - b_ahead));
    else if (b_ahead < 0.0) b = mix(a, b, a_ahead / (a_ahead - b_ahead));

    vec2 along = (b.xy / b.w - a.xy / a.w) * screen_size;
    vec2 aside = vec2(-along.y, along.x) / max(length(along), 1e-9) * width / screen_size;
    for (int i = 0; i < 4; i++) {
        vec4 end = i < 2 ? a : b;
        gl_Position = end + vec4((i % 2 == 0 ? aside : -aside) * end.w, 0.0, 0.0);
        mark.strength = i < 2 ? ends[0].strength : ends[1].strength;
        mark.color = i < 2 ? ends[0].color : ends[1].color;
        mark.value = i < 2 ? ends[0].value : ends[1].value;
        EmitVertex();
    }
}
