"""Passes with mipmaps, cube maps and float buffers on Mesa's llvmpipe. Only the drawing is timed."""
import struct

import moderngl
from serve import serve

gl = moderngl.create_context(standalone=True, backend="egl")
assert "llvmpipe" in gl.info["GL_RENDERER"], gl.info["GL_RENDERER"]
quad = gl.buffer(struct.pack("8f", -1, -1, 1, -1, -1, 1, 1, 1))

SEAMLESS_CUBE_MAPS = 0x884F
VERTEX = "#version 330\nin vec2 corner; void main() { gl_Position = vec4(corner, 0.0, 1.0); }"
FRAGMENT = """#version 330
uniform {kind} iChannel0; const vec3 iResolution = vec3({width}, {height}, 1); out vec4 written;
{code}
void main() {{ mainImage(written, gl_FragCoord.xy); }}"""


def prepare(passes, side, is_cube, is_mipmapped, width, height, inputs):
    """Each pass reads the one before it, and the first reads the picture."""
    data = open(inputs["picture"], "rb").read()
    source = gl.texture_cube((side, side), 4, data * 6) if is_cube else gl.texture((side, side), 4, data)
    gl.enable_direct(SEAMLESS_CUBE_MAPS)
    if is_mipmapped:
        source.build_mipmaps()
    steps = []
    for index, code in enumerate(passes):
        kind = "samplerCube" if is_cube and index == 0 else "sampler2D"
        program = gl.program(VERTEX, FRAGMENT.format(kind=kind, width=width, height=height, code=code))
        target = gl.texture((width, height), 4, dtype="f1" if index == len(passes) - 1 else "f4")
        target.repeat_x = target.repeat_y = False
        steps.append((source, gl.vertex_array(program, quad, "corner"), gl.framebuffer([target])))
        source = target
    first = []

    def draw():
        for texture, corners, framebuffer in steps:
            texture.use(0)
            framebuffer.use()
            corners.render(moderngl.TRIANGLE_STRIP)
        gl.finish()
        if not first:
            first.append(steps[-1][2].read(components=4))
        return first[0]

    return draw


serve(prepare)
