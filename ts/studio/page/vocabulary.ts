// The words of each language, with the signature and the meaning of each built-in.

export interface Word {
  label: string;
  type: 'keyword' | 'type' | 'property' | 'function' | 'variable';
  /** One line for each form. */
  signature?: string;
  info?: string;
}

const plain = (type: Word['type'], text: string): Word[] =>
  text
    .trim()
    .split(/\s+/)
    .map((label) => ({ label, type }));

/** Each line is a declaration, with further forms after semicolons, and then a dash and what it means. */
function described(text: string): Word[] {
  return text
    .trim()
    .split('\n')
    .map((line) => {
      const [forms = '', info = ''] = line.split(' - ');
      const [, label = '', bracket] = /^\S+ (\w+)(\(?)/.exec(forms) ?? [];
      return { label, type: bracket ? 'function' : 'variable', signature: forms.replaceAll('; ', '\n'), info };
    });
}

const sized = (stems: string) => stems.replace(/\w+/g, '$&2 $&3 $&4');

const FLOW = 'const in out inout if else for while do break continue return true false';

/** T is a float or a vector of floats, V a vector, B a vector of bools, and M a matrix. */
const COMMON = described(`
T radians(T degrees) - Degrees as radians
T degrees(T radians) - Radians as degrees
T sin(T angle) - The sine of an angle in radians
T cos(T angle) - The cosine of an angle in radians
T tan(T angle) - The tangent of an angle in radians
T asin(T x) - The angle with this sine, from -π/2 to π/2
T acos(T x) - The angle with this cosine, from 0 to π
T atan(T slope); T atan(T y, T x) - The angle of a slope, or of a point from -π to π
T pow(T x, T y) - x to the power y
T exp(T x) - e to the power x
T exp2(T x) - 2 to the power x
T log(T x) - The natural logarithm
T log2(T x) - The logarithm to base 2
T sqrt(T x) - The square root
T abs(T x) - x without its sign
T sign(T x) - Gives -1, 0 or 1
T floor(T x) - Rounds down
T ceil(T x) - Rounds up
T fract(T x) - What x has above its floor
T mod(T x, T y) - The remainder, with the sign of y
T min(T x, T y) - The lesser
T max(T x, T y) - The greater
T step(T edge, T x) - 0 below the edge, and 1 from there on
T clamp(T x, T low, T high) - x, kept between the bounds
T mix(T a, T b, T t) - Goes from a to b as t goes from 0 to 1
float length(T x) - The length of a vector
float distance(T a, T b) - The distance between two points
float dot(T a, T b) - The sum of the components' products
V cross(V a, V b) - The cross product of two vectors of three
T normalize(T x) - The same direction with a length of 1
M matrixCompMult(M a, M b) - Multiplies component by component
B lessThan(V a, V b) - a < b for each component
B lessThanEqual(V a, V b) - a <= b for each component
B greaterThan(V a, V b) - a > b for each component
B greaterThanEqual(V a, V b) - a >= b for each component
B equal(V a, V b) - a == b for each component
B notEqual(V a, V b) - a != b for each component
bool any(B x) - Whether one component is true
bool all(B x) - Whether every component is true
B not(B x) - The opposite of each component`);

export const PIXEL_BENDER: Word[] = [
  ...COMMON,
  ...described(`
T inverseSqrt(T x) - 1 / sqrt(x)
T smoothStep(T low, T high, T x) - Eases from 0 to 1 between the bounds
float2 outCoord() - The centre of the pixel being drawn, with y downward
pixel sample(image source, float2 point) - The same as sampleLinear
pixel sampleLinear(image source, float2 point) - A blend of the four pixels around a point
pixel sampleNearest(image source, float2 point) - The pixel that a point lies in
float2 pixelSize(image source) - The step from one pixel to the next
float pixelAspectRatio(image source) - A pixel's width over its height
region dod(imageRef source) - Where an image has pixels
region nowhere() - The empty region
region everywhere() - The endless region
float4 bounds(region r) - Left, top, right and bottom
bool isEmpty(region r) - Whether it holds no point
region union(region a, region b) - The smallest that holds both
region intersect(region a, region b) - What both hold
region outset(region r, float2 amount) - Grown on every side
region inset(region r, float2 amount) - Shrunk on every side
region transform(M matrix, region r) - The bounds of the transformed region`),
  ...plain('keyword', `${FLOW} kernel parameter input output dependent`),
  ...plain(
    'type',
    `void region imageRef float int bool float2x2 float3x3 float4x4 pixel1 image1 ${sized('float int bool pixel image')}`,
  ),
  ...plain(
    'property',
    `languageVersion namespace vendor version description minValue maxValue defaultValue displayName
    stepInterval componentName parameterType enumValues aeUIControl aeDisplayName aePopupString aePointRelativeDefaultValue`,
  ),
];

export const GLSL: Word[] = [
  ...COMMON,
  ...described(`
T sinh(T x) - The hyperbolic sine
T cosh(T x) - The hyperbolic cosine
T tanh(T x) - The hyperbolic tangent, which eases any number into -1 to 1
T asinh(T x) - The inverse of sinh
T acosh(T x) - The inverse of cosh
T atanh(T x) - The inverse of tanh
T inversesqrt(T x) - 1 / sqrt(x)
T trunc(T x) - Rounds toward zero
T round(T x) - Rounds to the nearest, and halves to even
T roundEven(T x) - Rounds to the nearest, and halves to even
T modf(T x, out T whole) - Gives the fraction, and leaves the rest in whole
T smoothstep(T low, T high, T x) - Eases from 0 to 1 between the bounds
B isnan(T x) - Whether it is no number
B isinf(T x) - Whether it is infinite
int floatBitsToInt(float x) - The bits of a float, or of each in a vector
uint floatBitsToUint(float x) - The bits of a float, or of each in a vector
float intBitsToFloat(int bits) - The float with these bits, or a vector of them
float uintBitsToFloat(uint bits) - The float with these bits, or a vector of them
uint packSnorm2x16(vec2 v) - Two numbers from -1 to 1 in 16 bits each
uint packUnorm2x16(vec2 v) - Two numbers from 0 to 1 in 16 bits each
uint packHalf2x16(vec2 v) - Two half floats
vec2 unpackSnorm2x16(uint bits) - The inverse of packSnorm2x16
vec2 unpackUnorm2x16(uint bits) - The inverse of packUnorm2x16
vec2 unpackHalf2x16(uint bits) - The inverse of packHalf2x16
T faceforward(T normal, T incident, T reference) - The normal, turned against the incident ray
T reflect(T incident, T normal) - The direction of the mirrored ray
T refract(T incident, T normal, float ratio) - The direction of the bent ray, or zero
M outerProduct(V column, V row) - The matrix of all their products
M transpose(M m) - Rows as columns
float determinant(M m) - The determinant of a square matrix
M inverse(M m) - The matrix that undoes m
T dFdx(T x) - How much x changes to the next pixel across
T dFdy(T x) - How much x changes to the next pixel up
T fwidth(T x) - abs(dFdx(x)) + abs(dFdy(x))
vec4 texture(sampler2D image, vec2 uv) - A bilinear sample, with uv from 0 to 1 and y upward
vec4 texture2D(sampler2D image, vec2 uv) - The older name of texture
vec4 textureLod(sampler2D image, vec2 uv, float level) - As texture, since there are no mipmaps
vec4 textureGrad(sampler2D image, vec2 uv, vec2 dx, vec2 dy) - As texture, since there are no mipmaps
vec4 textureProj(sampler2D image, V uvw) - A sample at uv divided by the last component
vec4 textureOffset(sampler2D image, vec2 uv, ivec2 offset) - A sample so many pixels away
vec4 textureLodOffset(sampler2D image, vec2 uv, float level, ivec2 offset) - As textureOffset
vec4 textureGradOffset(sampler2D image, vec2 uv, vec2 dx, vec2 dy, ivec2 offset) - As textureOffset
vec4 textureProjOffset(sampler2D image, V uvw, ivec2 offset) - As textureProj, so many pixels away
vec4 textureProjLod(sampler2D image, V uvw, float level) - As textureProj
vec4 textureProjGrad(sampler2D image, V uvw, vec2 dx, vec2 dy) - As textureProj
vec4 textureProjLodOffset(sampler2D image, V uvw, float level, ivec2 offset) - As textureProjOffset
vec4 textureProjGradOffset(sampler2D image, V uvw, vec2 dx, vec2 dy, ivec2 offset) - As textureProjOffset
vec4 texelFetch(sampler2D image, ivec2 pixel, int level) - One pixel, counted from the bottom left
vec4 texelFetchOffset(sampler2D image, ivec2 pixel, int level, ivec2 offset) - As texelFetch, so many pixels away
ivec2 textureSize(sampler2D image, int level) - The width and the height
vec4 gl_FragCoord - The centre of the pixel being drawn, with y upward
vec4 gl_FragColor - The result
vec3 iResolution - Shadertoy: the width and the height of the output, and 1
float iTime - Shadertoy: seconds since the start
float iTimeDelta - Shadertoy: seconds since the frame before
int iFrame - Shadertoy: the number of this frame
float iFrameRate - Shadertoy: frames a second
vec4 iMouse - Shadertoy: where the pointer is dragged, and where it went down. z is negative once it is up
vec4 iDate - Shadertoy: year, month, day and second. It is 0 unless it is set
vec3[4] iChannelResolution - Shadertoy: the size of each input
${[0, 1, 2, 3].map((index) => `sampler2D iChannel${index} - Shadertoy: an input picture`).join('\n')}
float progress - Transitions: from 0 to 1
float ratio - Transitions: the width over the height
vec4 getFromColor(vec2 uv) - Transitions: a sample of the first picture
vec4 getToColor(vec2 uv) - Transitions: a sample of the second picture
float TIME - ISF: seconds since the start
float TIMEDELTA - ISF: seconds since the frame before
int FRAMEINDEX - ISF: the number of this frame
int PASSINDEX - ISF: the number of this pass
vec2 RENDERSIZE - ISF: the size of what this pass draws
vec2 isf_FragNormCoord - ISF: this pixel, from 0 to 1
vec4 IMG_PIXEL(image source, vec2 pixel) - ISF: a sample at a point in pixels
vec4 IMG_NORM_PIXEL(image source, vec2 uv) - ISF: a sample at a point from 0 to 1
vec4 IMG_THIS_PIXEL(image source) - ISF: a sample at this pixel
vec4 IMG_THIS_NORM_PIXEL(image source) - ISF: a sample at this pixel's share of the picture
vec2 IMG_SIZE(image source) - ISF: the width and the height`),
  ...plain(
    'keyword',
    `${FLOW} uniform varying attribute struct switch case default discard precision lowp mediump highp layout flat`,
  ),
  ...plain('type', `void float int uint bool sampler2D ${sized('vec ivec uvec bvec mat mat2x mat3x mat4x')}`),
];

export const ASSEMBLY: Word[] = [
  ...plain('property', 'version name kernel parameter texture meta in out'),
  ...plain('keyword', 'if else end'),
  ...plain('type', `float int bool ${sized('float int bool')} float2x2 float3x3 float4x4`),
];
