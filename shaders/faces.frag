#version 330 core
// Shades the faces. Key, fill and rim lights move with the camera; the sky and the studio do not.
//
// Flags: `physical` for faces with materials or colours, `mapped` for those with maps, `cut` if
// some may be culled or masked, `peeled` for a layer of transparency, and `depth_only`.
#include "colors.glsl"
#include "shadows.glsl"

const int MATCAP = 3, CHECKER = 4;
const int NONE = 0, FROM_FACE = 2;
const int OPAQUE = 0, MASK = 1;
const int TABLE_WIDTH = 4096;
const vec3 CLAY = vec3(0.60, 0.55, 0.48);
const vec3 BACK = vec3(0.32, 0.43, 0.70);
const vec3 KEY = normalize(vec3(-0.62, 0.55, 0.56)), KEY_COLOR = vec3(1.00, 0.93, 0.82);
const vec3 FILL = normalize(vec3(0.8, -0.1, 0.5));
const vec3 RIM = normalize(vec3(0.7, 0.4, -0.6));
// Two steps of a 24-bit depth buffer.
const float DEPTH_STEP = 1.2e-7;

uniform mat3 axes;
uniform int shading, alpha_mode, first_triangle;
uniform bool orthographic, tint_backs, stale, cull_backs, casting;
uniform bool has_normal, has_uv, has_materials, has_color, has_face_color;
uniform int value_source;

// Face values are looked up in textures, so that points need not be split for them.
uniform isampler2D triangle_faces, face_materials;
uniform sampler2D face_normals, face_colors, face_values;
uniform sampler2D opaque_depths, peeled_depths;

in vec3 view_position;
centroid in vec3 stored_normal;
centroid in vec4 stored_tangent;
centroid in vec4 stored_color;
centroid in float stored_value;
in vec2 stored_uv;
flat in mat3 turn_normal;
flat in int inside_out;
out vec4 pixel;

// The texel that holds an entry of a lookup table.
ivec2 cell(int index) { return ivec2(index % TABLE_WIDTH, index / TABLE_WIDTH); }

#include "material.glsl"

vec3 linear(vec3 srgb) { return pow(max(srgb, 0.0), vec3(2.2)); }

// An 8 by 8 UV checker. Hue runs along u and lightness along v, to show rotation and mirroring.
vec3 checker(vec2 uv) {
    vec2 squares = 8.0 * uv, blur = max(fwidth(squares), 1e-6);
    vec2 wave = (abs(fract((squares - blur / 2.0) / 2.0) - 0.5)
                 - abs(fract((squares + blur / 2.0) / 2.0) - 0.5)) * 2.0 / blur;
    vec2 place = fract(floor(squares) / 8.0);
    vec3 tinted = hue(0.85 * place.x, 0.65, 0.3 + 0.45 * place.y);
    return mix(tinted, vec3(0.9), 0.5 - 0.5 * wave.x * wave.y);
}

// A procedural red wax matcap. Its tight highlights and bright rim bring out small dents.
vec3 matcap(vec3 normal, vec3 to_eye) {
    vec3 mirrored = reflect(-to_eye, normal);
    float lit = 0.5 + 0.5 * dot(normal, KEY), rim = pow(1.0 - abs(dot(normal, to_eye)), 3.0);
    return mix(vec3(0.03, 0.004, 0.004), vec3(0.52, 0.13, 0.07), lit * lit * lit)
        + vec3(0.55, 0.48, 0.42) * smoothstep(0.93, 0.985, dot(mirrored, KEY))
        + vec3(0.06, 0.07, 0.10) * smoothstep(0.75, 0.95, dot(mirrored, FILL))
        + vec3(0.30, 0.22, 0.22) * rim;
}

// Clay's GGX lobe (Walter et al., 2007), with a simple term for the shadows among microfacets.
float gloss(vec3 normal, vec3 to_eye, vec3 light) {
    vec3 halfway = normalize(light + to_eye);
    float spread = 0.0915, aligned = max(dot(normal, halfway), 0.0);
    float lobe = spread / pow(aligned * aligned * (spread - 1.0) + 1.0, 2.0);
    return lobe * max(dot(normal, light), 0.0) / (4.0 * max(pow(dot(light, halfway), 2.0), 0.1));
}

// Clay, under lights that bring out form. `day` is the visibility of the key light and the sky.
vec3 clay(vec3 normal, vec3 to_eye, vec2 day) {
    vec3 light = mix(vec3(0.05, 0.05, 0.06), vec3(0.20, 0.23, 0.29), 0.5 + 0.5 * (normal * axes).y);
    light += vec3(0.10, 0.13, 0.20) * max(dot(normal, FILL), 0.0);
    light += vec3(0.20, 0.22, 0.26) * max(dot(normal, RIM), 0.0);
    // Where shadows take light away, more comes back from the surroundings.
    if (shadowed) light = (light + vec3(0.13, 0.12, 0.10)) * mix(0.12, 1.0, day.y * day.y);
    light += day.x * KEY_COLOR * max(dot(normal, KEY), 0.0);

    float sky = smoothstep(-0.484, 0.484, (reflect(-to_eye, normal) * axes).y);
    vec3 mirrored = mix(vec3(0.13, 0.12, 0.11), vec3(0.42, 0.46, 0.54), sky);
    if (shadowed) mirrored = (1.3 * mirrored + 0.05) * mix(0.3, 1.0, day.y);
    mirrored += day.x * KEY_COLOR * gloss(normal, to_eye, KEY);
    mirrored += vec3(0.15, 0.18, 0.25) * gloss(normal, to_eye, FILL);
    return CLAY * light + 0.03 * mirrored;
}

// Tone mapping: roll bright values off towards 1 instead of clipping them.
vec3 rolled_off(vec3 shade) { return min(shade, 0.6) + 0.4 * (1.0 - exp(-max(shade - 0.6, 0.0) / 0.4)); }

// Whether a fragment is left out of this pass.
bool is_cut(Material material, bool front) {
    float alpha = material.base.a;
    if (cull_backs && !front) return true;
    if (alpha_mode == OPAQUE) return false;
    if (alpha_mode == MASK) return alpha < material.cutoff;
    // A transparent face's shadow is stippled, which the shadow's filter smooths out. It hides
    // edges where it is more solid than not.
    ivec2 odd = ivec2(gl_FragCoord.xy) & 1;
    float stipple = (0.5 + float(2 * (front ? odd.x ^ odd.y : odd.x) + odd.y)) / 4.0;
    if (!FLAG(peeled)) return alpha <= (casting ? stipple : 0.5);
    ivec2 at = ivec2(gl_FragCoord.xy);
    return alpha <= 0.0 || gl_FragCoord.z > texelFetch(opaque_depths, at, 0).r
        || gl_FragCoord.z <= texelFetch(peeled_depths, at, 0).r + DEPTH_STEP;
}

void main() {
    ivec2 face = cell(texelFetch(triangle_faces, cell(first_triangle + gl_PrimitiveID), 0).r);
    bool front = gl_FrontFacing != (inside_out == 1);

    Material material = Material(vec4(1.0), vec3(0.0), 0.5, 0.0, 1.0, 0.0, vec3(0.0, 0.0, 1.0));
    bool physical = false;
    if (FLAG(physical)) {
        int place = has_materials ? texelFetch(face_materials, face, 0).r : 0;
        if (has_materials) material = material_of(place);
        material.base *= stored_color;
        if (has_face_color) material.base *= from_srgb(texelFetch(face_colors, face, 0));
        physical = has_color || place > 0;
    }
    if (FLAG(cut) && is_cut(material, front)) discard;
    pixel = vec4(0.0);
    if (FLAG(depth_only)) return;

    vec3 to_eye = orthographic ? vec3(0.0, 0.0, 1.0) : -normalize(view_position);
    bool stored = has_normal && dot(stored_normal, stored_normal) > 1e-12;
    vec3 normal = turn_normal * (stored ? stored_normal : texelFetch(face_normals, face, 0).xyz);
    if (FLAG(mapped) && normal_use.x) {
        normal /= max(length(normal), 1e-18);
        vec3 bitangent = sign(stored_tangent.w) * cross(normal, stored_tangent.xyz);
        normal = mat3(stored_tangent.xyz, bitangent, normal) * material.normal;
    }
    // A self-intersecting (bow tie) face can have a zero normal.
    normal = dot(normal, normal) > 0.0 ? normalize(axes * (front ? normal : -normal)) : to_eye;

    vec3 shade;
    // Colours that carry a meaning are only dimmed a little, so that they match their legend.
    float soft = 0.45 + 0.4 * abs(dot(normal, to_eye)) + 0.25 * max(dot(normal, KEY), 0.0);
    if (!FLAG(physical) && value_source != NONE) {
        float value = value_source == FROM_FACE ? texelFetch(face_values, face, 0).r : stored_value;
        shade = linear(value_color(value)) * soft;
    } else if (!FLAG(physical) && shading == CHECKER && has_uv) {
        shade = linear(checker(stored_uv)) * soft;
    } else if (!FLAG(physical) && shading == MATCAP) {
        shade = matcap(normal, to_eye);
    } else {
        vec3 facing = turn_normal * texelFetch(face_normals, face, 0).xyz;
        facing *= (front ? 1.0 : -1.0) / max(length(facing), 1e-20);
        vec2 day = daylight(view_position, facing, normal * axes);
        if (physical) {
            float sky = mix(0.15, 1.0, day.y);
            shade = reflected(material, normal * axes, to_eye * axes, KEY * axes, KEY_COLOR * day.x, sky);
            shade = rolled_off(shade) + material.emitted;
        } else {
            shade = clay(normal, to_eye, day);
            if (shadowed) shade = rolled_off(shade);
        }
    }
    if (tint_backs && !front && !FLAG(peeled)) {
        shade = BACK * mix(shade, vec3(dot(shade, vec3(0.33)) + 0.05), 0.6);
    }
    shade = physical ? to_srgb(shade) : pow(shade, vec3(1.0 / 2.2));
    if (stale) shade = mix(vec3(shade.g), vec3(0.17, 0.18, 0.21), 0.6);
    float alpha = min(material.base.a, 1.0);
    pixel = FLAG(peeled) ? vec4(from_srgb(shade) * alpha, alpha) : vec4(shade, 1.0);
}
