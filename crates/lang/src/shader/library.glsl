// The built-ins of GLSL that can be written in it. A shader gets those whose names it mentions.
// Each paragraph is one function, and may call those above it. `T` stands for float and for each vector of floats,
// and `P` for vec3 and vec4.

T trunc(T x) { return mix(floor(x), ceil(x), lessThan(x, T(0.0))); }

T modf(T x, out T whole) { whole = trunc(x); return x - whole; }

T fma(T a, T b, T c) { return a * b + c; }

// Near zero the two exponentials cancel, and the series is better.
T sinh(T x) {
    T series = x + x * x * x * (1.0 / 6.0 + x * x / 120.0);
    return mix(0.5 * (exp(x) - exp(-x)), series, lessThan(abs(x), T(0.2)));
}

T cosh(T x) { return 0.5 * (exp(x) + exp(-x)); }

T tanh(T x) {
    T series = x - x * x * x * (1.0 / 3.0 - x * x * (2.0 / 15.0));
    return mix(1.0 - 2.0 / (exp(2.0 * x) + 1.0), series, lessThan(abs(x), T(0.1)));
}

T asinh(T x) { return sign(x) * log(abs(x) + sqrt(x * x + 1.0)); }

T acosh(T x) { return log(x + sqrt(x * x - 1.0)); }

T atanh(T x) { return 0.5 * log((1.0 + x) / (1.0 - x)); }

T faceforward(T normal, T incident, T reference) { return dot(reference, incident) < 0.0 ? normal : -normal; }

T reflect(T incident, T normal) { return incident - 2.0 * dot(normal, incident) * normal; }

T refract(T incident, T normal, float eta) {
    float cosine = dot(normal, incident), k = 1.0 - eta * eta * (1.0 - cosine * cosine);
    return k < 0.0 ? T(0.0) : eta * incident - (eta * cosine + sqrt(k)) * normal;
}

T fwidth(T x) { return abs(dFdx(x)) + abs(dFdy(x)); }

float determinant(mat2 m) { return m[0].x * m[1].y - m[1].x * m[0].y; }

float determinant(mat3 m) { return dot(m[0], cross(m[1], m[2])); }

float determinant(mat4 m) {
    vec3 u = m[0].xyz * m[1].w - m[1].xyz * m[0].w, v = m[2].xyz * m[3].w - m[3].xyz * m[2].w;
    return dot(cross(m[0].xyz, m[1].xyz), v) + dot(cross(m[2].xyz, m[3].xyz), u);
}

mat2 inverse(mat2 m) { return mat2(m[1].y, -m[0].y, -m[1].x, m[0].x) / determinant(m); }

mat3 inverse(mat3 m) { return transpose(mat3(cross(m[1], m[2]), cross(m[2], m[0]), cross(m[0], m[1]))) / determinant(m); }

mat4 inverse(mat4 m) {
    vec3 a = m[0].xyz, b = m[1].xyz, c = m[2].xyz, d = m[3].xyz;
    vec3 s = cross(a, b), t = cross(c, d), u = a * m[1].w - b * m[0].w, v = c * m[3].w - d * m[2].w;
    return transpose(mat4(
        cross(b, v) + t * m[1].w, -dot(b, t),
        cross(v, a) - t * m[0].w, dot(a, t),
        cross(d, u) + s * m[3].w, -dot(d, s),
        cross(u, c) - s * m[2].w, dot(c, s))) / determinant(m);
}

uint packUnorm2x16(vec2 v) { uvec2 n = uvec2(round(clamp(v, 0.0, 1.0) * 65535.0)); return n.x | n.y << 16; }

uint packSnorm2x16(vec2 v) { ivec2 n = ivec2(round(clamp(v, -1.0, 1.0) * 32767.0)); return uint(n.x & 0xffff | n.y << 16); }

uint packUnorm4x8(vec4 v) { uvec4 n = uvec4(round(clamp(v, 0.0, 1.0) * 255.0)); return n.x | n.y << 8 | n.z << 16 | n.w << 24; }

vec2 unpackUnorm2x16(uint p) { return vec2(p & 0xffffu, p >> 16) / 65535.0; }

vec2 unpackSnorm2x16(uint p) { return max(vec2(ivec2(p << 16, p) >> 16) / 32767.0, -1.0); }

vec4 unpackUnorm4x8(uint p) { return vec4(uvec4(p, p >> 8, p >> 16, p >> 24) & 0xffu) / 255.0; }

// Rounds to even. Below 2^-14 a half has no exponent.
uint packHalf2x16(vec2 v) {
    uvec2 bits = floatBitsToUint(abs(v));
    uvec2 n = min(bits - 0x38000000u + 0xfffu + (bits >> 13 & 1u) >> 13, 0x7c00u);
    n = mix(n, uvec2(round(abs(v) * 16777216.0)), lessThan(abs(v), vec2(1.0 / 16384.0)));
    n = mix(n, uvec2(0x7e00u), isnan(v)) | floatBitsToUint(v) >> 16 & 0x8000u;
    return n.x | n.y << 16;
}

vec2 unpackHalf2x16(uint p) {
    uvec2 n = uvec2(p, p >> 16), size = n & 0x7fffu;
    vec2 v = uintBitsToFloat((size << 13) + mix(uvec2(0x38000000u), uvec2(0x70000000u), greaterThanEqual(size, uvec2(0x7c00u))));
    v = mix(v, vec2(size) / 16777216.0, lessThan(size, uvec2(0x400u)));
    return mix(v, -v, notEqual(n & 0x8000u, uvec2(0u)));
}

// All reads of an image come down to the five functions of `flat.glsl`, or those of `sampler.glsl`.
vec4 texture(sampler2D s, vec2 p) { return gl_biased(s, p, 0.0); }

vec4 texture(sampler2D s, vec2 p, float bias) { return gl_biased(s, p, bias); }

vec4 textureLod(sampler2D s, vec2 p, float level) { return gl_atLevel(s, p, level); }

vec4 textureGrad(sampler2D s, vec2 p, vec2 dx, vec2 dy) { return gl_withGradients(s, p, dx, dy); }

vec4 textureOffset(sampler2D s, vec2 p, ivec2 by, float bias) { return gl_biased(s, p, bias, by); }

vec4 textureOffset(sampler2D s, vec2 p, ivec2 by) { return gl_biased(s, p, 0.0, by); }

vec4 textureLodOffset(sampler2D s, vec2 p, float level, ivec2 by) { return gl_atLevel(s, p, level, by); }

vec4 textureGradOffset(sampler2D s, vec2 p, vec2 dx, vec2 dy, ivec2 by) { return gl_withGradients(s, p, dx, dy, by); }

vec2 gl_project(P p) { return p.xy / p[p.length() - 1]; }

vec4 textureProj(sampler2D s, P p) { return gl_biased(s, gl_project(p), 0.0); }

vec4 textureProj(sampler2D s, P p, float bias) { return gl_biased(s, gl_project(p), bias); }

vec4 textureProjLod(sampler2D s, P p, float level) { return gl_atLevel(s, gl_project(p), level); }

vec4 textureProjGrad(sampler2D s, P p, vec2 dx, vec2 dy) { return gl_withGradients(s, gl_project(p), dx, dy); }

vec4 textureProjOffset(sampler2D s, P p, ivec2 by) { return gl_biased(s, gl_project(p), 0.0, by); }

vec4 textureProjOffset(sampler2D s, P p, ivec2 by, float bias) { return gl_biased(s, gl_project(p), bias, by); }

vec4 textureProjLodOffset(sampler2D s, P p, float level, ivec2 by) { return gl_atLevel(s, gl_project(p), level, by); }

vec4 textureProjGradOffset(sampler2D s, P p, vec2 dx, vec2 dy, ivec2 by) { return gl_withGradients(s, gl_project(p), dx, dy, by); }

vec4 texelFetch(sampler2D s, ivec2 p, int level) { return gl_texel(s, p, level); }

vec4 texelFetchOffset(sampler2D s, ivec2 p, int level, ivec2 by) { return gl_texel(s, p + by, level); }

ivec2 textureSize(sampler2D s, int level) { return gl_sizeAt(s, level); }

vec4 texture2D(sampler2D s, vec2 p) { return gl_biased(s, p, 0.0); }

vec4 texture2D(sampler2D s, vec2 p, float bias) { return gl_biased(s, p, bias); }

vec4 texture2DLod(sampler2D s, vec2 p, float level) { return gl_atLevel(s, p, level); }

vec4 texture2DLodEXT(sampler2D s, vec2 p, float level) { return gl_atLevel(s, p, level); }

vec4 texture2DGradEXT(sampler2D s, vec2 p, vec2 dx, vec2 dy) { return gl_withGradients(s, p, dx, dy); }

vec4 texture2DProj(sampler2D s, P p) { return textureProj(s, p); }

vec4 texture2DProj(sampler2D s, P p, float bias) { return textureProj(s, p, bias); }

vec4 texture2DProjLod(sampler2D s, P p, float level) { return textureProjLod(s, p, level); }

// ISF's.
vec2 IMG_SIZE(sampler2D s) { return gl_size(s); }

vec4 IMG_NORM_PIXEL(sampler2D s, vec2 p) { return gl_biased(s, p, 0.0); }

vec4 IMG_PIXEL(sampler2D s, vec2 p) { return gl_biased(s, p / gl_size(s), 0.0); }

vec4 IMG_THIS_PIXEL(sampler2D s) { return gl_biased(s, gl_Uv, 0.0); }

vec4 IMG_THIS_NORM_PIXEL(sampler2D s) { return gl_biased(s, gl_Uv, 0.0); }
