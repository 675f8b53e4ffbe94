// How a shader reads images if none of them has mipmaps: a bias, a level or a gradient changes nothing.
// It stands in for `sampler.glsl`, which takes longer to compile.

vec4 gl_atLevel(sampler2D s, vec2 p, float level) { return gl_sample(s, p); }

vec4 gl_atLevel(sampler2D s, vec2 p, float level, ivec2 by) { return gl_sample(s, p + vec2(by) / gl_size(s)); }

vec4 gl_withGradients(sampler2D s, vec2 p, vec2 dx, vec2 dy) { return gl_sample(s, p); }

vec4 gl_withGradients(sampler2D s, vec2 p, vec2 dx, vec2 dy, ivec2 by) { return gl_atLevel(s, p, 0.0, by); }

vec4 gl_biased(sampler2D s, vec2 p, float bias) { return gl_sample(s, p); }

vec4 gl_biased(sampler2D s, vec2 p, float bias, ivec2 by) { return gl_atLevel(s, p, 0.0, by); }

vec4 gl_texel(sampler2D s, ivec2 p, int level) { return gl_fetch(s, p); }

ivec2 gl_sizeAt(sampler2D s, int level) { return ivec2(gl_size(s)); }
