// Generated from ts/ by `npm run build`.

import { Kernel, ParameterInfo, Image, Texture, Channels, RenderOptions } from 'pixelbend';

/** A .pbj file from a movie. */
interface ExtractedShader {
    /** The class that the movie calls it by. It may be any text, so do not use it as a path. */
    name: string;
    /** The file. */
    bytes: Uint8Array;
}
/**
 * The .pbj files inside a .swf or .swc, and inside the movies that it embeds, each once. An embedded movie that is
 * damaged is skipped with a process warning.
 *
 * @throws `ERR_COMPILE` for a file that is damaged or no movie, and `ERR_LIMIT` for one that unpacks to too much.
 */
declare function extractShaders(bytes: Uint8Array | ArrayBuffer): ExtractedShader[];

/**
 * A kernel as Flash bytecode that computes, under Flash's rules, what its source says.
 *
 * @throws `ERR_COMPILE`, with a diagnostic on each line that Flash cannot do.
 */
declare function toPbj(kernel: Kernel): Uint8Array;
/** The bytecode for assembly text, or for the bytes of a .pba file. */
declare function assemble(text: string | Uint8Array): Uint8Array;
/** Assembly text that assembles to the very same bytes. */
declare function disassemble(bytes: Uint8Array): string;

/** Numbers, or bytes that hold them as floats. */
type Floats = Float32Array | Float64Array | number[] | Uint8Array | DataView | ArrayBuffer;

/** One parameter of a {@link Shader}. Its metadata are further properties, with numbers always in arrays. */
declare class ShaderParameter {
    /** Its components. As in Flash, missing ones are 0 and further ones are ignored. With null it has its default. */
    value: ArrayLike<number | boolean> | null;
    /** `float`, `int2`, `bool`, `matrix3x3` and so on. */
    readonly type: string;
    /** Its place among the parameters. */
    readonly index: number;
    /** Its name. */
    readonly name: string;
    [metadata: string]: unknown;
    /** A {@link Shader} makes its own. */
    constructor(name: string, { type, index, defaultValue, metadata }: ParameterInfo);
}
/** One input image of a {@link Shader}. */
declare class ShaderInput {
    /** An image or a texture, or else `width * height * channels` floats, in an array or in little-endian bytes. */
    input: Image | Texture | Floats | null;
    /** For floats, the pixels in a row. */
    width: number;
    /** For floats, the rows. */
    height: number;
    /** The floats in each pixel. */
    readonly channels: Channels;
    /** Its place among the inputs. */
    readonly index: number;
    /** Its name. */
    readonly name: string;
    /** A {@link Shader} makes its own. */
    constructor(name: string, index: number, channels: Channels);
}
/** A shader's parameters and inputs by name, and beside them its `name` and its metadata. */
type ShaderData = Record<string, ShaderParameter & ShaderInput>;
/**
 * Flash's `Shader`: a kernel together with its current parameters and inputs.
 *
 * @example
 * const shader = new Shader<{ radius: ShaderParameter; src: ShaderInput }>(bytes);
 * shader.data.radius.value = [25];
 */
declare class Shader<Data extends object = ShaderData> {
    /** Its parameters, inputs and metadata. It is empty until there is code. */
    data: Data;
    /** Accepted and ignored: precision is always full. */
    precisionHint: 'fast' | 'full';
    /** @param code Bytecode, or anything else that `compileKernel` takes. */
    constructor(code?: Uint8Array | string);
    /** Replaces the code, and with it `data`. */
    set byteCode(code: Uint8Array | string);
    /**
     * Does what Flash does with a `blendShader`. The first input is the backdrop and the second the foreground. The
     * kernel sees premultiplied colour, and the result is divided by alpha again.
     */
    blend(backdrop: Image, foreground: Image): Image;
}

/** Flash's `ShaderFilter`: a shader applied to an image, which it may grow. The shader sees premultiplied colour,
 * and beyond the image all is transparent. */
declare class ShaderFilter {
    #private;
    /** Its first input gets the image. */
    shader: Shader<object> | null;
    /** Pixels to add on the left. */
    leftExtension: number;
    /** On the right. */
    rightExtension: number;
    /** Above. */
    topExtension: number;
    /** Below. */
    bottomExtension: number;
    /** The shader may also be set later. */
    constructor(shader?: Shader<object> | null);
    /** The filtered image. Its `x` and `y` say how far it has grown to the left and upward. */
    apply(image: Image): Image;
    /** The same on the thread pool. */
    applyAsync(image: Image, options?: Pick<RenderOptions, 'signal' | 'timeout' | 'onProgress'>): Promise<Image>;
}

/** An image, or floats: as many for each pixel as the output has channels. A plain array grows to fit. */
type ShaderTarget = Image | Floats;
/** The `complete` event. The target is under the name that suits its kind, and the other two are null. */
interface ShaderEvent extends Event {
    /** An image. */
    bitmapData: Image | null;
    /** A byte buffer. */
    byteArray: Uint8Array | DataView | ArrayBuffer | null;
    /** An array of numbers. */
    vector: Float32Array | Float64Array | number[] | null;
}
/**
 * Flash's `ShaderJob`: runs a shader into a target, with clamped edges. In the background it ends with a `complete`
 * event, or with an `error` event whose `error` says why. With no listener for that, the error is uncaught.
 */
declare class ShaderJob extends EventTarget {
    #private;
    /** Its parameters and inputs are read at `start`. */
    shader: Shader<object> | null;
    /** It is written when the job completes, and never in part. */
    target: ShaderTarget | null;
    /** Pixels in a row. For an image, 0 means all. */
    width: number;
    /** Rows. For an image, 0 means all. */
    height: number;
    /** Each argument may also be set later. */
    constructor(shader?: Shader<object> | null, target?: ShaderTarget | null, width?: number, height?: number);
    /** From 0 to 1. */
    get progress(): number;
    /** Listens for `complete` or `error`. */
    addEventListener(type: 'complete', listener: (event: ShaderEvent) => void, options?: Parameters<EventTarget['addEventListener']>[2]): void;
    addEventListener(type: 'error', listener: (event: Event & {
        error: unknown;
    }) => void, options?: Parameters<EventTarget['addEventListener']>[2]): void;
    addEventListener(...args: Parameters<EventTarget['addEventListener']>): void;
    /** Starts it on the thread pool, or with `waitForCompletion` runs it here and now, with no event. */
    start(waitForCompletion?: boolean): void;
    /** Stops it. The target stays as it was, and no event follows. */
    cancel(): void;
}

export { Shader, ShaderFilter, ShaderInput, ShaderJob, ShaderParameter, assemble, disassemble, extractShaders, toPbj };
export type { ExtractedShader, ShaderData, ShaderEvent, ShaderTarget };
