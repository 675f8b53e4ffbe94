"""Shaders on Mesa's llvmpipe, as a server runs them today: each frame is uploaded, drawn and read back."""
import json
import math
import re
import struct

import moderngl
from serve import serve

gl = moderngl.create_context(standalone=True, backend="egl")
assert "llvmpipe" in gl.info["GL_RENDERER"], gl.info["GL_RENDERER"]
# One large triangle would not do: a vertex shader may clamp what it computes at the corners.
quad = gl.buffer(struct.pack("8f", -1, -1, 1, -1, -1, 1, 1, 1))

VERTEX = """in vec2 corner; out vec2 isf_FragNormCoord;
void isf_vertShaderInit() { gl_Position = vec4(corner, 0.0, 1.0); isf_FragNormCoord = 0.5 * corner + 0.5; }
"""
FRAGMENT = "in vec2 isf_FragNormCoord; out vec4 written;\n#define gl_FragColor written\n#define texture2D texture\n"
TRANSITION = """uniform sampler2D from, to; uniform float progress, ratio;
vec4 getFromColor(vec2 at) { return texture(from, at); }
vec4 getToColor(vec2 at) { return texture(to, at); }
"""
TOY = """uniform vec3 iResolution, iChannelResolution[4]; uniform float iTime, iTimeDelta; uniform int iFrame; uniform vec4 iMouse, iDate;
uniform sampler2D iChannel0, iChannel1, iChannel2, iChannel3;
"""
ISF = """uniform vec2 RENDERSIZE; uniform float TIME, TIMEDELTA; uniform int PASSINDEX, FRAMEINDEX;
#define vv_FragNormCoord isf_FragNormCoord
#define vv_vertShaderInit isf_vertShaderInit
#define IMG_NORM_PIXEL(image, at) texture(image, at)
#define IMG_PIXEL(image, at) texture(image, (at) / vec2(textureSize(image, 0)))
#define IMG_THIS_PIXEL(image) texture(image, isf_FragNormCoord)
#define IMG_THIS_NORM_PIXEL(image) texture(image, isf_FragNormCoord)
#define IMG_SIZE(image) vec2(textureSize(image, 0))
"""
ISF_TYPES = {"image": "sampler2D", "color": "vec4", "point2D": "vec2", "long": "int", "event": "bool"}


def wrap(shader):
    """What both stages declare, the rest of the fragment shader, and the passes."""
    header = re.match(r"\s*/\*\s*({.*?})\s*\*/", shader, re.S)
    if header:
        header = json.loads(header[1])
        passes = header.get("PASSES") or [{}]
        names = [(ISF_TYPES.get(each["TYPE"], each["TYPE"]), each["NAME"]) for each in header.get("INPUTS", [])]
        names += [("sampler2D", each["TARGET"]) for each in passes if "TARGET" in each]
        return ISF + "".join(f"uniform {kind} {name};\n" for kind, name in dict.fromkeys(names)), shader, passes
    if "mainImage" in shader:
        return TOY, shader + "\nvoid main() { mainImage(written, gl_FragCoord.xy); written.a = 1.0; }", [{}]
    return TRANSITION, shader + "\nvoid main() { written = transition(isf_FragNormCoord); }", [{}]


def texture(size):
    made = gl.texture(size, 4)
    made.repeat_x = made.repeat_y = False
    return made


def prepare(shader, params, width, height, inputs, vertex="void main() { isf_vertShaderInit(); }"):
    shared, body, passes = wrap(shader)
    stages = ("#version 330\n" + shared + source for source in (VERTEX + vertex, FRAGMENT + body))
    program = gl.program(*stages)
    corners, pixels = gl.vertex_array(program, quad, "corner"), bytearray(4 * width * height)

    def put(name, value):
        if program.get(name, None) is not None:
            program[name].value = tuple(value) if isinstance(value, list) else value

    def target(each):
        known = {"WIDTH": width, "HEIGHT": height, **params, "floor": math.floor, "max": max, "min": min}
        size = [int(eval(str(each.get(side, side)).replace("$", ""), {"__builtins__": {}}, known)) for side in ("WIDTH", "HEIGHT")]
        return gl.framebuffer([texture(size)])

    targets, pictures = [target(each) for each in passes], {name: open(path, "rb").read() for name, path in inputs.items()}
    textures = {name: texture((width, height)) for name in inputs}
    textures |= {each["TARGET"]: made.color_attachments[0] for each, made in zip(passes, targets) if "TARGET" in each}
    if channels := program.get("iChannelResolution", None):
        channels.write(struct.pack("3f", width, height, 1) * channels.array_length)
    for name, value in {**params, "ratio": width / height, "iResolution": [width, height, 1]}.items():
        put(name, value)

    def draw():
        for unit, (name, each) in enumerate(textures.items()):
            if name in pictures:
                each.write(pictures[name])
            each.use(unit)
            put(name, unit)
        for index, each in enumerate(targets):
            each.use()
            put("PASSINDEX", index)
            put("RENDERSIZE", each.size)
            corners.render(moderngl.TRIANGLE_STRIP)
        targets[-1].read_into(pixels, components=4)
        return pixels

    return draw


serve(prepare)
