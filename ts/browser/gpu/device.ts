// One WebGL 2 context for all kernels of a page. Results are copied from its canvas to the caller's, which is
// therefore free to take pixels from WebAssembly when the context is lost.

import type { Rect } from '../../core/image.js';

/** One triangle that covers the viewport. */
const VERTEX = `#version 300 es
void main() { gl_Position = vec4(gl_VertexID == 1 ? 3.0 : -1.0, gl_VertexID == 2 ? 3.0 : -1.0, 0.0, 1.0); }`;
/** The uniforms of a pass lie in a texture of this width: see `crates/glsl`. */
const WORDS_IN_ROW = 1024;
const MOST_PROGRAMS = 256;

/** Pixels on the GPU, top row first. */
export interface Texture {
  handle: WebGLTexture;
  rect: Rect;
}

export interface Pass {
  source: string;
  words: Int32Array;
  inputs: (Texture | undefined)[];
  /** 0, 1 or 2 for transparent, clamp or repeat. */
  edge: number;
  rect: Rect;
  /** With none, the first output goes to the canvas. */
  outputs: Texture[];
}

/** The GPU cannot run a program, and WebAssembly has to. */
export class Unsupported extends Error {}

export class Device {
  static #current: Device | null | undefined;
  readonly canvas: OffscreenCanvas;
  readonly mostPixelsAcross: number;
  readonly #gl: WebGL2RenderingContext;
  readonly #programs = new Map<string, WebGLProgram | undefined>();
  readonly #framebuffer: WebGLFramebuffer;
  readonly #words: WebGLTexture;
  /** A transparent pixel, for an image that has none. */
  readonly #nothing: WebGLTexture;

  /** Nothing if there is no context, and while it is lost. */
  static get(): Device | undefined {
    if (Device.#current === undefined) {
      const canvas = typeof OffscreenCanvas === 'function' ? new OffscreenCanvas(1, 1) : undefined;
      const gl = canvas?.getContext('webgl2', { premultipliedAlpha: false, antialias: false, depth: false });
      Device.#current = gl ? new Device(gl) : null;
      // This asks the browser to restore it. All that it held is gone by then, so a new device takes over.
      canvas?.addEventListener('webglcontextlost', (event) => event.preventDefault());
      canvas?.addEventListener('webglcontextrestored', () => {
        Device.#current = gl && new Device(gl);
      });
    }
    return Device.#current?.isLost === false ? Device.#current : undefined;
  }

  constructor(gl: WebGL2RenderingContext) {
    this.#gl = gl;
    this.canvas = gl.canvas as OffscreenCanvas;
    this.mostPixelsAcross = gl.getParameter(gl.MAX_TEXTURE_SIZE);
    gl.getExtension('EXT_color_buffer_float');
    [this.#framebuffer, this.#words, this.#nothing] = [gl.createFramebuffer(), this.create(), this.create()];
    this.upload(this.#nothing, new Uint8Array(4), 1, 1);
  }

  get isLost(): boolean {
    return this.#gl.isContextLost();
  }

  create(): WebGLTexture {
    const [gl, handle] = [this.#gl, this.#gl.createTexture()];
    gl.bindTexture(gl.TEXTURE_2D, handle);
    for (const filter of [gl.TEXTURE_MIN_FILTER, gl.TEXTURE_MAG_FILTER])
      gl.texParameteri(gl.TEXTURE_2D, filter, gl.NEAREST);
    return handle;
  }

  delete(handle: WebGLTexture): void {
    this.#gl.deleteTexture(handle);
  }

  /** RGBA pixels. With null it only makes room for floats. */
  upload(
    handle: WebGLTexture,
    pixels: TexImageSource | Uint8Array | Float32Array | null,
    width: number,
    height: number,
  ): void {
    const gl = this.#gl;
    if (Math.max(width, height) > this.mostPixelsAcross) throw new Unsupported();
    const [format, type] =
      !pixels || pixels instanceof Float32Array ? [gl.RGBA32F, gl.FLOAT] : [gl.RGBA8, gl.UNSIGNED_BYTE];
    gl.bindTexture(gl.TEXTURE_2D, handle);
    if (pixels && !ArrayBuffer.isView(pixels)) gl.texImage2D(gl.TEXTURE_2D, 0, format, gl.RGBA, type, pixels);
    else gl.texImage2D(gl.TEXTURE_2D, 0, format, width, height, 0, gl.RGBA, type, pixels);
  }

  run({ source, words, inputs, edge, rect: [x, y, width, height], outputs }: Pass): void {
    const [gl, program] = [this.#gl, this.#program(source)];
    const uniform = (name: string) => gl.getUniformLocation(program, name);
    this.#aim(outputs, width, height);
    gl.useProgram(program);
    // A canvas has its bottom row first.
    gl.uniform3iv(uniform('place'), outputs.length > 0 ? [x, y, 1] : [x, y + height - 1, -1]);
    gl.uniform1i(uniform('edge'), edge);
    let unit = 0;
    for (const [index, input] of inputs.entries()) {
      if (!uniform(`input${index}`)) continue;
      gl.activeTexture(gl.TEXTURE0 + ++unit);
      gl.bindTexture(gl.TEXTURE_2D, input?.handle ?? this.#nothing);
      gl.uniform1i(uniform(`input${index}`), unit);
      gl.uniform2f(uniform(`origin${index}`), input?.rect[0] ?? 0, input?.rect[1] ?? 0);
    }
    const padded = new Int32Array(WORDS_IN_ROW * Math.ceil(words.length / WORDS_IN_ROW));
    padded.set(words);
    gl.activeTexture(gl.TEXTURE0);
    gl.bindTexture(gl.TEXTURE_2D, this.#words);
    gl.texImage2D(
      gl.TEXTURE_2D,
      0,
      gl.R32I,
      WORDS_IN_ROW,
      padded.length / WORDS_IN_ROW,
      0,
      gl.RED_INTEGER,
      gl.INT,
      padded,
    );
    gl.drawArrays(gl.TRIANGLES, 0, 3);
  }

  #aim(outputs: Texture[], width: number, height: number): void {
    const gl = this.#gl;
    gl.bindFramebuffer(gl.FRAMEBUFFER, outputs.length > 0 ? this.#framebuffer : null);
    gl.viewport(0, 0, width, height);
    if (outputs.length === 0) {
      if (this.canvas.width !== width || this.canvas.height !== height) Object.assign(this.canvas, { width, height });
      if (gl.drawingBufferWidth !== width || gl.drawingBufferHeight !== height) throw new Unsupported();
      return;
    }
    const attachments = Array.from(
      { length: gl.getParameter(gl.MAX_DRAW_BUFFERS) },
      (_, index) => gl.COLOR_ATTACHMENT0 + index,
    );
    for (const [index, attachment] of attachments.entries())
      gl.framebufferTexture2D(gl.FRAMEBUFFER, attachment, gl.TEXTURE_2D, outputs[index]?.handle ?? null, 0);
    gl.drawBuffers(attachments.slice(0, outputs.length));
    if (gl.checkFramebufferStatus(gl.FRAMEBUFFER) !== gl.FRAMEBUFFER_COMPLETE) throw new Unsupported();
  }

  #program(source: string): WebGLProgram {
    const gl = this.#gl;
    if (!this.#programs.has(source)) {
      // An editor makes a new program at every key.
      for (const [old, program] of [...this.#programs].slice(0, -MOST_PROGRAMS)) {
        gl.deleteProgram(program ?? null);
        this.#programs.delete(old);
      }
      const program = gl.createProgram();
      for (const [stage, text] of [
        [gl.VERTEX_SHADER, VERTEX],
        [gl.FRAGMENT_SHADER, source],
      ] as const) {
        const shader = gl.createShader(stage);
        if (!shader) throw new Unsupported();
        gl.shaderSource(shader, text);
        gl.compileShader(shader);
        gl.attachShader(program, shader);
        gl.deleteShader(shader);
      }
      gl.linkProgram(program);
      this.#programs.set(source, gl.getProgramParameter(program, gl.LINK_STATUS) ? program : undefined);
    }
    const program = this.#programs.get(source);
    if (!program) throw new Unsupported();
    return program;
  }
}
