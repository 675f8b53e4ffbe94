// Mipmaps, cube maps and volumes. They are ordinary arithmetic on an atlas, so every back end has them with the same
// bits. `levels/atlas.pbk` draws the atlas, and says how it is laid out.
//
// `gl_traits` gives an image's filter (nearest, linear, mipmap), its edge (transparent, clamp, repeat, mirror), and
// whether its top row lies at v = 0. They are constants, so only the branches that apply are compiled.

bool gl_hasLevels(ivec3 traits) { return traits.x == 2; }

// The last level, at which the longest side is 1. An atlas holds 15.
int gl_lastLevel(float longest) { return clamp((floatBitsToInt(longest) >> 23) - 127, 0, 14); }

T gl_shrunk(T size, int level) { return max(floor(size * intBitsToFloat(127 - level << 23)), 1.0); }

// The atlas's row at which a level's first texels begin.
float gl_firstRow(float height, int level) {
    return 2.0 * height - floor(2.0 * height * intBitsToFloat(127 - level << 23)) + float(3 * level + 1);
}

T gl_wrapped(T p, int edge) {
    if (edge == 2) return fract(p);
    else if (edge == 3) return 1.0 - abs(p - 2.0 * floor(0.5 * p) - 1.0);
    else return p;
}

// Where a coordinate from 0 to 1 lies in a level of this size. It may reach into the border.
vec2 gl_place(vec2 p, vec2 size, ivec3 traits) {
    if (traits.x == 0) return clamp(floor(p * size), vec2(-1.0), size) + 0.5;
    else return clamp(p * size, vec2(-0.5), size + 0.5);
}

float gl_levelFor(T dx, T dy) { return 0.5 * log2(max(dot(dx, dx), dot(dy, dy))); }

// Any level but the first, which is the image itself.
vec4 gl_smaller(sampler2D s, vec2 p, int level, vec2 by) {
    vec2 whole = gl_size(s), size = gl_shrunk(whole, level);
    if (by != vec2(0.0)) p += by / size;
    vec2 at = gl_place(gl_wrapped(p, gl_traits(s).y), size, gl_traits(s));
    float row = gl_traits(s).z == 1 ? at.y : size.y - at.y;
    return gl_atlas(s, vec2(1.0 + at.x, gl_firstRow(whole.y, level) - whole.y - 3.0 + row));
}

vec4 gl_trilinear(sampler2D s, vec2 p, float wanted, vec2 by) {
    vec2 whole = gl_size(s);
    float level = clamp(wanted, 0.0, float(gl_lastLevel(max(whole.x, whole.y)))), share = fract(level);
    vec4 colour;
    if (level < 1.0) colour = gl_sample(s, p + by / whole);
    else colour = gl_smaller(s, p, int(level), by);
    if (share > 0.0) colour += (gl_smaller(s, p, int(level) + 1, by) - colour) * share;
    return colour;
}

vec4 gl_atLevel(sampler2D s, vec2 p, float level) {
    if (gl_hasLevels(gl_traits(s))) return gl_trilinear(s, p, level, vec2(0.0));
    else return gl_sample(s, p);
}

vec4 gl_atLevel(sampler2D s, vec2 p, float level, ivec2 by) {
    if (gl_hasLevels(gl_traits(s))) return gl_trilinear(s, p, level, vec2(by));
    else return gl_sample(s, p + vec2(by) / gl_size(s));
}

float gl_levelOf(sampler2D s, vec2 dx, vec2 dy) { return gl_levelFor(dx * gl_size(s), dy * gl_size(s)); }

vec4 gl_withGradients(sampler2D s, vec2 p, vec2 dx, vec2 dy) { return gl_atLevel(s, p, gl_levelOf(s, dx, dy)); }

vec4 gl_withGradients(sampler2D s, vec2 p, vec2 dx, vec2 dy, ivec2 by) { return gl_atLevel(s, p, gl_levelOf(s, dx, dy), by); }

vec4 gl_biased(sampler2D s, vec2 p, float bias) { return gl_atLevel(s, p, gl_levelOf(s, dFdx(p), dFdy(p)) + bias); }

vec4 gl_biased(sampler2D s, vec2 p, float bias, ivec2 by) { return gl_atLevel(s, p, gl_levelOf(s, dFdx(p), dFdy(p)) + bias, by); }

ivec2 gl_sizeAt(sampler2D s, int level) {
    if (gl_hasLevels(gl_traits(s))) return ivec2(gl_shrunk(gl_size(s), clamp(level, 0, 30)));
    else return ivec2(gl_size(s));
}

vec4 gl_texel(sampler2D s, ivec2 p, int level) {
    vec4 colour = vec4(0.0);
    if (!gl_hasLevels(gl_traits(s))) colour = gl_fetch(s, p);
    else if (level == 0) colour = gl_fetch(s, p);
    else {
        vec2 whole = gl_size(s), size = gl_shrunk(whole, level), at = vec2(p) + 0.5;
        bool exists = level > 0 && level <= gl_lastLevel(max(whole.x, whole.y));
        float row = gl_firstRow(whole.y, level) - whole.y - 3.0 + (gl_traits(s).z == 1 ? at.y : size.y - at.y);
        if (exists && min(at.x, at.y) > 0.0 && all(lessThan(at, size))) colour = gl_atlas(s, vec2(1.0 + at.x, row));
    }
    return colour;
}

// One layer of one level: a face of a cube map, or a slice of a volume.
vec4 gl_inLayer(S s, vec2 p, float layer, int level) {
    vec2 whole = gl_extent(s).xy, size = gl_shrunk(whole, level);
    return gl_atlas(s, vec2(layer * (size.x + 2.0) + 1.0, gl_firstRow(whole.y, level)) + gl_place(p, size, gl_traits(s)));
}

// A vector in the axes of the face that a direction points at: across, down and outward.
vec3 gl_onFace(vec3 v, vec3 direction) {
    vec3 size = abs(direction), side = mix(vec3(1.0), vec3(-1.0), lessThan(direction, vec3(0.0)));
    vec3 onX = vec3(-v.z * side.x, -v.y, v.x * side.x), onY = vec3(v.x, v.z * side.y, v.y * side.y);
    return size.z >= max(size.x, size.y) ? vec3(v.x * side.z, -v.y, v.z * side.z) : size.y >= size.x ? onY : onX;
}

float gl_faceOf(vec3 direction) {
    vec3 size = abs(direction), faces = vec3(0.0, 2.0, 4.0) + vec3(lessThan(direction, vec3(0.0)));
    return size.z >= max(size.x, size.y) ? faces.z : size.y >= size.x ? faces.y : faces.x;
}

vec4 gl_atLevel(samplerCube s, vec3 given, float wanted) {
    // Faces that are upside down, with the top and the bottom one swapped, are the mirror image of the cube.
    vec3 direction = gl_traits(s).z == 1 ? given : given * vec3(1.0, -1.0, 1.0), v = gl_onFace(direction, direction);
    vec2 p = clamp(v.xy * (0.5 / v.z) + 0.5, 0.0, 0.99999994);
    float level = gl_hasLevels(gl_traits(s)) ? clamp(wanted, 0.0, float(gl_lastLevel(gl_extent(s).x))) : 0.0;
    vec4 colour = gl_inLayer(s, p, gl_faceOf(direction), int(level));
    if (fract(level) > 0.0) colour += (gl_inLayer(s, p, gl_faceOf(direction), int(level) + 1) - colour) * fract(level);
    return colour;
}

float gl_levelOf(samplerCube s, vec3 p, vec3 dx, vec3 dy) {
    vec3 v = gl_onFace(p, p), across = gl_onFace(dx, p), up = gl_onFace(dy, p);
    float scale = 0.5 * gl_extent(s).x / (v.z * v.z);
    return gl_levelFor((across.xy * v.z - v.xy * across.z) * scale, (up.xy * v.z - v.xy * up.z) * scale);
}

vec4 gl_inVolume(sampler3D s, vec3 given, int level) {
    vec3 p = gl_wrapped(given, gl_traits(s).y);
    float depth = gl_shrunk(gl_extent(s).z, level), z = p.z * depth - (gl_traits(s).x == 0 ? 0.0 : 0.5);
    vec2 slices = floor(z) + vec2(0.0, 1.0);
    if (gl_traits(s).y == 2) slices -= depth * floor((slices + 0.5) / depth);
    slices = clamp(slices, 0.0, depth - 1.0);
    vec4 colour = gl_inLayer(s, p.xy, slices.x, level);
    if (gl_traits(s).x != 0) colour += (gl_inLayer(s, p.xy, slices.y, level) - colour) * fract(z);
    return colour;
}

vec4 gl_atLevel(sampler3D s, vec3 p, float wanted) {
    vec3 size = gl_extent(s);
    float last = float(gl_lastLevel(max(size.x, max(size.y, size.z))));
    float level = gl_hasLevels(gl_traits(s)) ? clamp(wanted, 0.0, last) : 0.0;
    vec4 colour = gl_inVolume(s, p, int(level));
    if (fract(level) > 0.0) colour += (gl_inVolume(s, p, int(level) + 1) - colour) * fract(level);
    return colour;
}

float gl_levelOf(sampler3D s, vec3 p, vec3 dx, vec3 dy) { return gl_levelFor(dx * gl_extent(s), dy * gl_extent(s)); }

vec4 texture(S s, vec3 p, float bias) { return gl_atLevel(s, p, gl_levelOf(s, p, dFdx(p), dFdy(p)) + bias); }

vec4 texture(S s, vec3 p) { return texture(s, p, 0.0); }

vec4 textureLod(S s, vec3 p, float level) { return gl_atLevel(s, p, level); }

vec4 textureGrad(S s, vec3 p, vec3 dx, vec3 dy) { return gl_atLevel(s, p, gl_levelOf(s, p, dx, dy)); }

ivec2 textureSize(samplerCube s, int level) { return ivec2(gl_shrunk(gl_extent(s).xy, clamp(level, 0, 30))); }

ivec3 textureSize(sampler3D s, int level) { return ivec3(gl_shrunk(gl_extent(s), clamp(level, 0, 30))); }

vec4 texelFetch(sampler3D s, ivec3 p, int wanted) {
    int level = gl_hasLevels(gl_traits(s)) ? clamp(wanted, 0, 14) : 0;
    vec3 size = gl_shrunk(gl_extent(s), level), at = vec3(p) + 0.5;
    vec2 corner = vec2(float(p.z) * (size.x + 2.0) + 1.0, gl_firstRow(gl_extent(s).y, level));
    return all(greaterThan(at, vec3(0.0))) && all(lessThan(at, size)) ? gl_atlas(s, corner + at.xy) : vec4(0.0);
}

vec4 textureOffset(sampler3D s, vec3 p, ivec3 by) { return texture(s, p + vec3(by) / gl_extent(s), 0.0); }

vec4 textureProj(sampler3D s, vec4 p) { return texture(s, p.xyz / p.w, 0.0); }

vec4 textureCube(samplerCube s, vec3 p) { return texture(s, p, 0.0); }

vec4 textureCube(samplerCube s, vec3 p, float bias) { return texture(s, p, bias); }

vec4 textureCubeLod(samplerCube s, vec3 p, float level) { return gl_atLevel(s, p, level); }

vec4 textureCubeLodEXT(samplerCube s, vec3 p, float level) { return gl_atLevel(s, p, level); }

vec4 texture3D(sampler3D s, vec3 p) { return texture(s, p, 0.0); }
