// Feeds an exported shader to plain WebGL 2, as its header says.
import { toGlsl } from 'pixelbend/gpu';

/** The share of pixels with a channel that is further off than `tolerance`. */
export function outliers(actual, expected, tolerance) {
  let count = 0;
  for (let i = 0; i < expected.length; i += 4)
    count += [0, 1, 2, 3].some((channel) => !(Math.abs(actual[i + channel] - expected[i + channel]) <= tolerance));
  return count / (expected.length / 4);
}

function inPage({ shader, width, height, uniforms, textures, isUpright }) {
  globalThis.gl ??= new OffscreenCanvas(1, 1).getContext('webgl2', { premultipliedAlpha: false, antialias: false });
  const [{ gl }, program] = [globalThis, globalThis.gl.createProgram()];
  const vertex =
    '#version 300 es\nvoid main() { gl_Position = vec4(gl_VertexID == 1 ? 3 : -1, gl_VertexID == 2 ? 3 : -1, 0, 1); }';
  for (const [stage, source] of [
    [gl.VERTEX_SHADER, vertex],
    [gl.FRAGMENT_SHADER, shader],
  ]) {
    const compiled = gl.createShader(stage);
    gl.shaderSource(compiled, source);
    gl.compileShader(compiled);
    if (!gl.getShaderParameter(compiled, gl.COMPILE_STATUS)) throw new Error(gl.getShaderInfoLog(compiled));
    gl.attachShader(program, compiled);
  }
  gl.linkProgram(program);
  gl.useProgram(program);
  gl.pixelStorei(gl.UNPACK_FLIP_Y_WEBGL, isUpright);
  for (const [unit, { name, width, height, data }] of textures.entries()) {
    gl.activeTexture(gl.TEXTURE0 + unit);
    gl.bindTexture(gl.TEXTURE_2D, gl.createTexture());
    gl.texImage2D(
      gl.TEXTURE_2D,
      0,
      gl.RGBA,
      width,
      height,
      0,
      gl.RGBA,
      gl.UNSIGNED_BYTE,
      Uint8Array.from(atob(data), (sign) => sign.charCodeAt(0)),
    );
    gl.texParameteri(gl.TEXTURE_2D, gl.TEXTURE_MIN_FILTER, gl.NEAREST);
    gl.uniform1i(gl.getUniformLocation(program, name), unit);
  }
  for (const { name, type, values } of uniforms) {
    const [, prefix, kind, size = 1] = /^([biu]?)(vec|mat|ool|nt|int|float)(\d(?:x\d)?)?$/.exec(type);
    const location = gl.getUniformLocation(program, name);
    if (kind === 'mat') gl[`uniformMatrix${size}fv`](location, false, values);
    else gl[`uniform${size}${{ '': 'f', u: 'ui' }[prefix] ?? 'i'}v`](location, values);
  }
  Object.assign(gl.canvas, { width, height });
  gl.viewport(0, 0, width, height);
  gl.drawArrays(gl.TRIANGLES, 0, 3);
  const pixels = new Uint8Array(4 * width * height);
  gl.readPixels(0, 0, width, height, gl.RGBA, gl.UNSIGNED_BYTE, pixels);
  const rows = Array.from({ length: height }, (_, y) =>
    String.fromCharCode(...pixels.subarray(4 * width * y, 4 * width * (y + 1))),
  );
  return btoa((isUpright ? rows.reverse() : rows).join(''));
}

/** The RGBA bytes of a kernel's export, top row first. */
export async function drawExport(page, kernel, { width, height, input = {}, params = {}, isUpright = true }) {
  const shader = toGlsl(kernel);
  // The resolution is declared first, then the inputs and the parameters in their order.
  const [resolution, ...declared] = [...shader.matchAll(/^uniform (?:highp )?(\w+) (\w+)/gm)].map(([, type, name]) => ({
    type,
    name,
  }));
  const textures = Object.keys(kernel.inputImages).map((name) => {
    const { data = new Uint8Array(4), width = 1, height = 1 } = input[name] ?? {};
    return { ...declared.shift(), width, height, data: Buffer.from(data).toString('base64') };
  });
  const uniforms = Object.entries(kernel.parameters).map(([name, { defaultValue }]) => ({
    ...declared.shift(),
    values: [params[name] ?? defaultValue].flat().map(Number),
  }));
  if (isUpright) uniforms.push({ ...resolution, values: [width, height] });
  return Buffer.from(await page.evaluate(inPage, { shader, width, height, uniforms, textures, isUpright }), 'base64');
}
