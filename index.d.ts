// Generated from ts/ by `npm run build`.
/// <reference lib="esnext.disposable" />

/**
 * Wraps a function so that each call aborts the one before it, as a slider needs.
 *
 * A call that is overtaken rejects with an `AbortError`, even if `fn` ignores its signal. Nothing has to handle that.
 *
 * @example
 * const preview = latestOnly((signal, radius: number) =>
 *   blur.createOutputAsync(width, height, { src }, { radius }, { signal }));
 */
declare function latestOnly<Args extends unknown[], Result>(fn: (signal: AbortSignal, ...args: Args) => Result | PromiseLike<Result>): (...args: Args) => Promise<Result>;

/** The storage of an image. An integer channel runs from 0 to its type's maximum; a float channel is as it is. */
type PixelData = Uint8Array | Uint8ClampedArray | Uint16Array | Int16Array | Float32Array;
/** The storage of a result in bytes, which `new ImageData(…)` takes as it is. */
type Bytes = ReturnType<Uint8ClampedArray['slice']>;
/** How one channel is stored. */
type PixelType = 'u8' | 'u16' | 'i16' | 'f32';
/** Grey, grey with alpha, RGB or RGBA. */
type Channels = 1 | 2 | 3 | 4;
/** What a sample outside an image gives: transparent black, the nearest pixel, the image again, or its reflection. */
type Edge = 'transparent' | 'clamp' | 'repeat' | 'mirror';
/** How one input is read. */
interface Sampling {
    edge?: Edge | undefined;
    /** What a shader's `texture` does. By default `linear`. */
    filter?: 'nearest' | 'linear' | 'mipmap' | undefined;
}
/** What a `sampler3D` takes. Its data runs along x, then y, then z. */
interface Volume extends Pick<Image, 'data' | 'width' | 'height' | 'channels'> {
    depth: number;
}
/** Whether a kernel works on colour as it is, or on colour times alpha. */
type Alpha = 'straight' | 'premultiplied';
/** Pixels in rows from the top. An `ImageData` is one, and so is sharp's `{ data, ...info }`. */
interface Image<Data extends PixelData = PixelData> {
    /** The channels of each pixel, side by side. */
    data: Data;
    /** Pixels in a row. */
    width: number;
    /** Rows. */
    height: number;
    /** By default, inferred from the length of `data`. */
    channels?: Channels;
    /** Elements from one row to the next. By default there is no gap. */
    stride?: number;
    /** The column of its first pixel. By default 0. */
    x?: number;
    /** The row of its first pixel. By default 0. */
    y?: number;
    /** The width and height of one pixel in the kernel's coordinates. By default 1 by 1. */
    pixelSize?: [number, number];
}
/** Images by output name, in the order of their declaration. */
type Output<Data extends PixelData = PixelData> = Record<string, Image<Data> & {
    channels: Channels;
}>;
/** Some rows of a render. */
interface Slice<Data extends PixelData = PixelData> {
    /** The first row. */
    start: number;
    /** How many rows. */
    count: number;
    /** Those rows of each output. */
    output: Output<Data>;
}
/** A number, a boolean, or a flat list with matrices column by column. A string is a number, a colour such as `'#ff8800'`, or the name of a menu's entry. */
type ParameterValue = number | boolean | string | ArrayLike<number | boolean | string>;
/** Values by parameter name. One that is missing takes its default. */
type Params<Name extends string = string> = {
    readonly [Key in Name]?: ParameterValue | undefined;
};
/** The value of a metadata entry. Vectors and matrices are flat arrays. */
type MetadataValue = string | number | boolean | number[] | boolean[];
/** What a kernel declares about one parameter. */
interface ParameterInfo {
    /** As in the language: `float`, `int2`, `float3x3`, or `float[9]` for an array. */
    type: string;
    /** Its place among the parameters, from 0. */
    index: number;
    /** A hint for controls. It is not enforced. */
    minValue?: MetadataValue;
    /** Likewise. */
    maxValue?: MetadataValue;
    /** What it is when not given. */
    defaultValue: number | boolean | number[] | boolean[];
    /** All its metadata, as written. */
    metadata: Record<string, MetadataValue>;
}
/** An error or a warning from the compiler. */
interface Diagnostic {
    /** An error stops compilation, and a warning does not. */
    severity: 'error' | 'warning';
    /** What is wrong, in one line. */
    message: string;
    /** The file that it points into, if that is not the main one: an included file, or a vertex shader. */
    file?: string;
    /** Where it starts, from 1. Bytecode is all on line 1. */
    line: number;
    /** From 1, in UTF-16 units. */
    column: number;
    /** The line where it ends. */
    endLine: number;
    /** Just past its end. */
    endColumn: number;
    /** For bytecode, the offset of the record at fault. */
    offset?: number;
    /** What to do about it. */
    help?: string;
    /** All of the above as text, with a code frame. */
    formatted: string;
}
/** What pixelbend throws and rejects with, other than a signal's reason and the file system's errors. */
interface PixelbendError extends Error {
    /** Stable across releases. The manual's page on the API lists them. */
    code: `ERR_${string}` | 'ABORT_ERR' | 'ENOENT';
    /** With `ERR_COMPILE`, and with `ERR_LIMIT` from the compiler. */
    diagnostics?: Diagnostic[];
    /** With `ERR_LIMIT`: its name. */
    limit?: string;
}
/** The limits that a call can change. */
interface Limits {
    /** Pixels in one buffer. By default 2^28. */
    pixels: number;
    /** Loop iterations for one pixel, or for one run of any other function. By default 2^22. */
    iterations: number;
}
/** How to render. */
interface RenderOptions {
    /** Of the outputs. By default that of the first input, or else `u8`, which comes as a `Uint8ClampedArray`. */
    pixelType?: PixelType | undefined;
    /** Of the outputs. By default 4. */
    channels?: Channels | undefined;
    /** By default what the kernel declares, and else `clamp` for a shader and `transparent` for the rest. */
    edge?: Edge | undefined;
    /** By the name of an input. It wins over `edge`, and over what the kernel declares. */
    sampling?: Readonly<Record<string, Sampling | undefined>> | undefined;
    /** Takes so many samples across and down for each pixel, from 1 to 16, and averages them. */
    supersample?: number | undefined;
    /** What the kernel reads and writes. Images are always straight. By default what it declares, and else `straight`. */
    alpha?: Alpha | undefined;
    /** The column and row of the output's first pixel. By default 0, 0. */
    origin?: readonly [number, number] | undefined;
    /** Milliseconds from the call, after which it fails with `ERR_TIMEOUT`. */
    timeout?: number | undefined;
    /** Passing one fails with `ERR_LIMIT`. */
    limits?: Partial<Limits> | undefined;
    /** Stops an async render, which then rejects with `signal.reason`. */
    signal?: AbortSignal | undefined;
    /** Called during an async render with a fraction that rises to 1. If it throws, the render fails with that error. */
    onProgress?: ((fraction: number) => void) | undefined;
    /** Rows in each slice. */
    rows?: number | undefined;
}
/** How to render a whole picture. */
interface PictureOptions extends RenderOptions {
    /** The width and height of the result. By default the first input's, or that of a generator's `generated()` region. */
    size?: readonly [number, number] | undefined;
}
/** How to render an animation. */
interface FrameOptions extends RenderOptions {
    /** Frames in a second. By default 30. */
    fps?: number | undefined;
    /** How many frames. By default there is no end. */
    count?: number | undefined;
}
/** One frame of an animation. */
interface Frame<Data extends PixelData = PixelData> {
    /** From 0. */
    index: number;
    /** In seconds: `index / fps`. */
    time: number;
    /** Its images. */
    output: Output<Data>;
}
/** A value, or a function that gives it for each frame. */
type PerFrame<T> = T | ((frame: {
    index: number;
    time: number;
}) => T | undefined | PromiseLike<T | undefined>);
/** What a kernel shows to its caller. */
interface KernelInfo {
    /** The name that it declares. */
    readonly name: string;
    /** `namespace`, `vendor`, `version`, `description` and any others. */
    readonly metadata: Record<string, MetadataValue>;
    /** By name, in the order of their declaration. */
    readonly parameters: Record<string, ParameterInfo>;
    /** Likewise. */
    readonly inputImages: Record<string, {
        channels: Channels;
    }>;
    /** Likewise. */
    readonly outputImages: Record<string, {
        channels: Channels;
    }>;
}

/** How the data given to a texture is encoded. */
interface TextureOptions {
    /** The order of the colour channels. By default `rgba`, which also covers RGB. */
    order?: 'rgba' | 'bgra' | undefined;
    /** Whether colour has been multiplied by alpha. Kernels then see it divided again. */
    premultiplied?: boolean | undefined;
    /** For a video frame: how its bytes are arranged. `stride` then counts the bytes of a row of Y. */
    format?: 'yuy2' | 'i420' | undefined;
    /** For a video frame: its colour matrix. By default `bt601`. */
    matrix?: 'bt601' | 'bt709' | 'bt2020' | undefined;
    /** Raises or lowers the most pixels that it may have. */
    limits?: Partial<Pick<Limits, 'pixels'>> | undefined;
}
/** An image in native memory. Any call takes it as an input, and an async one does not copy it. */
declare class Texture {
    #private;
    /** Pixels in a row. */
    readonly width: number;
    /** Rows. */
    readonly height: number;
    /** The channels of each pixel. */
    readonly channels: Channels;
    /** How each channel is stored. */
    readonly pixelType: PixelType;
    private constructor();
    /** Copies an image or a video frame into a new texture. */
    static from(image: Image | Texture, options?: TextureOptions): Texture;
    /**
     * Overwrites part of it. Jobs under way keep the pixels that they started with.
     *
     * @param x The column of the patch, counted from the texture's first. The patch must lie inside.
     * @param options How the patch is encoded. By default, as the texture's source was.
     */
    setArea(patch: Image, x?: number, y?: number, options?: TextureOptions): void;
    /** Frees its memory now, or when the jobs that use it have ended. Any later use is an error. */
    dispose(): void;
    /** The same as `dispose()`, for `using`. */
    [Symbol.dispose](): void;
}

/** Images by input name. One that the kernel never reads may be left out. */
type Input<Name extends string = string> = {
    readonly [Key in Name]?: Image | Texture | undefined;
};
/** The same, with volumes, and with the six faces of a `samplerCube`: +X, -X, +Y, -Y, +Z, -Z. */
type CallInput<Name extends string> = {
    readonly [Key in Name]?: Image | Texture | readonly Image[] | Volume | undefined;
};
/** The arguments of a call that gives bytes: it asks for them, or has inputs of bytes, or has none. */
type ForBytes<Given, Plain, Values, Options> = [input?: Plain, params?: Values, options?: Options & {
    pixelType?: 'u8' | undefined;
}] | [input: Given | undefined, params: Values | undefined, options: Options & {
    pixelType: 'u8';
}];
type ByteImage = Image<Uint8Array | Uint8ClampedArray>;
type ByteInput<Name extends string> = {
    readonly [Key in Name]?: ByteImage | undefined;
};
type ByteCall<Name extends string, InputName extends string> = ForBytes<CallInput<InputName>, ByteInput<InputName>, Params<Name>, RenderOptions>;
/**
 * `Output<Bytes>` or `Output`. Chosen by a condition, the two can be assigned to each other, so a variable that starts
 * with bytes may later hold a result of any pixel type.
 */
type Drawn<Data> = {
    [name: string]: Image<[Data] extends [Bytes] ? Bytes : PixelData> & {
        channels: Channels;
    };
};
/** Part of the plane, in the kernel's coordinates. Its bounds may be infinite. */
type Region = [x0: number, y0: number, x1: number, y1: number];
/** How to compile. */
interface CompileOptions {
    /** The name to show in diagnostics. */
    filename?: string | undefined;
    /** Macros, as if each had a `#define`. `true` and `false` stand for 1 and 0. */
    defines?: Readonly<Record<string, string | number | boolean>> | undefined;
    /** With `'flash'`, a .pbk computes what Adobe's bytecode of it did in Flash, and not what the language says. */
    semantics?: 'flash' | undefined;
    /** With false, no machine code is ever generated for this kernel. The interpreter gives the same pixels. */
    jit?: boolean | undefined;
    /** Reports what Flash cannot do, and sets `AIF_FLASH_TARGET`. */
    target?: 'flash' | undefined;
    /** A shader's vertex shader, which runs at the four corners of the frame. */
    vertex?: string | Uint8Array | undefined;
    /**
     * Serves `#include`, which without it is an error. `path` is as written, and `from` is the including file's name:
     * `filename`, or for an included file its path joined to the folder of the one that included it.
     */
    include?: ((path: string, from: string) => string | Uint8Array) | undefined;
}
/** What a kernel's region functions say, for some inputs and parameters. */
interface Regions {
    /** The output's domain of definition: where it can have pixels. */
    dod: Region;
    /** The part of an input, by default the first, that a region of the output is computed from. */
    needed(region: Readonly<Region>, inputName?: string): Region;
    /** The part of the output that a region of an input, by default the first, affects. */
    changed(region: Readonly<Region>, inputName?: string): Region;
}
/**
 * A compiled kernel, graph, shader or bytecode file. Its methods are bound, so they can be passed around by themselves.
 * `pixelbend types` gives an imported kernel the names of its parameters and of its inputs.
 */
interface Kernel<Name extends string = string, InputName extends string = string> extends KernelInfo {
    /** What the compiler accepted with doubts. */
    readonly warnings: Diagnostic[];
    /**
     * Renders the first output on the thread pool, at the size of the first input. A lone image goes to the first
     * input, and parameters that follow from a size are filled in. The result equals the command line's.
     */
    render(...args: ForBytes<Image | Texture | CallInput<InputName>, ByteImage | ByteInput<InputName>, Params<Name>, PictureOptions>): Promise<Image<Bytes> & {
        channels: Channels;
    }>;
    render(input?: Image | Texture | CallInput<InputName>, params?: Params<Name>, options?: PictureOptions): Promise<Image & {
        channels: Channels;
    }>;
    /** Renders on the calling thread. */
    createOutput(width: number, height: number, ...args: ByteCall<Name, InputName>): Drawn<Bytes>;
    createOutput(width: number, height: number, input?: CallInput<InputName>, params?: Params<Name>, options?: RenderOptions): Drawn<PixelData>;
    /** Renders `count` rows from `start`, on the calling thread. */
    createPartialOutput(width: number, height: number, start: number, count: number, ...args: ByteCall<Name, InputName>): Drawn<Bytes>;
    createPartialOutput(width: number, height: number, start: number, count: number, input?: CallInput<InputName>, params?: Params<Name>, options?: RenderOptions): Drawn<PixelData>;
    /** Renders on the thread pool. Inputs are copied at the call, unless they are textures or in shared memory. */
    createOutputAsync(width: number, height: number, ...args: ByteCall<Name, InputName>): Promise<Drawn<Bytes>>;
    createOutputAsync(width: number, height: number, input?: CallInput<InputName>, params?: Params<Name>, options?: RenderOptions): Promise<Drawn<PixelData>>;
    /** Renders on the thread pool, and yields bands of rows from the top. Leaving the loop stops the work. */
    slices(width: number, height: number, ...args: ByteCall<Name, InputName>): AsyncGenerator<Slice<Bytes>, void, undefined>;
    slices(width: number, height: number, input?: CallInput<InputName>, params?: Params<Name>, options?: RenderOptions): AsyncGenerator<Slice, void, undefined>;
    /**
     * Renders an animation on the thread pool, in order and a few frames ahead. It sets the parameters for size, time,
     * frame and, given a `count`, a transition's progress, unless `params` does. Persistent buffers go from frame to frame.
     */
    frames(width: number, height: number, input: PerFrame<CallInput<InputName>> | undefined, params: PerFrame<Params<Name>> | undefined, options: FrameOptions & {
        pixelType: 'u8';
    }): AsyncGenerator<Frame<Bytes>, void, undefined>;
    frames(width: number, height: number, input?: PerFrame<CallInput<InputName>>, params?: PerFrame<Params<Name>>, options?: FrameOptions): AsyncGenerator<Frame, void, undefined>;
    /** Binds the kernel to the caller's own images, to draw into them again and again. */
    create(input: CallInput<InputName> | undefined, output: Readonly<Record<string, Image>>, params?: Params<Name>, options?: RenderOptions): KernelInstance;
    /** Runs the region functions. */
    regions(input?: CallInput<InputName>, params?: Params<Name>, options?: Pick<RenderOptions, 'timeout' | 'limits'>): Regions;
    /** Frees its memory now, or when the jobs that use it have ended. Any later use is an error. */
    dispose(): void;
    /** The same as `dispose()`, for `using`. */
    [Symbol.dispose](): void;
}
/** A kernel with its images. It reads and writes them in place, on the calling thread. */
interface KernelInstance {
    /** Every parameter's value. Change it in place, or assign another object. */
    params: {
        -readonly [Name in keyof Params]: Params[Name];
    };
    /** The whole column and row that `evaluatePixel` draws. */
    outputCoord: [number, number];
    /** Computes the dependents. The other methods do so by themselves after a parameter has changed. */
    evaluateDependents(): void;
    /** Draws the pixel at `outputCoord`. */
    evaluatePixel(): void;
    /** Draws `count` rows from the output's row `start`. By default, all. */
    evaluateRows(start?: number, count?: number): void;
}

/** How to add an effect to a chain. */
interface EffectOptions {
    /** For `chain.get`. It must be unique in the chain. By default the kernel's name, with a number if that is taken. */
    name?: string | undefined;
    /** The further inputs of a kernel that blends. The first input that is not given here gets the chain's picture. */
    inputs?: Input | undefined;
    /** Its place in the chain. By default the end. */
    index?: number | undefined;
    /** By default true. */
    enabled?: boolean | undefined;
}
/** One step of an `EffectChain`. */
interface Effect {
    /** Its name in the chain. */
    readonly name: string;
    /** What it runs. */
    readonly kernel: Kernel;
    /** The parameters that have been set. */
    readonly params: Params;
    /** While false, the chain passes it by. */
    enabled: boolean;
    /** Changes one parameter. */
    set(name: string, value: ParameterValue): this;
    /** Changes several. */
    set(params: Params): this;
    /** Replaces one of its further inputs. An image is copied, and a texture is followed as it is patched. */
    setInput(name: string, image: Image | Texture): this;
}

/** How a chain renders. */
type ChainOptions = Pick<RenderOptions, 'pixelType' | 'channels' | 'edge' | 'alpha' | 'timeout' | 'limits' | 'signal'>;
/** What a chain has rendered. */
interface ChainResult {
    /** The whole picture. A later render that redraws only a part updates it in place, so copy it to keep it. */
    image: Image;
    /** The pixels that were redrawn. It is `[0, 0, 0, 0]` if nothing had changed. */
    dirty: Region;
}

/**
 * Effects applied to a texture, one after the other. Each keeps its result, so a render redraws only what has changed.
 *
 * @example
 * const chain = new EffectChain(texture);
 * const blur = chain.add(blurKernel, { radius: 3 });
 * blur.set('radius', 5);
 * const { image, dirty } = await chain.render();
 */
declare class EffectChain {
    #private;
    /** What the first effect reads. Patch it with `setArea`. */
    readonly texture: Texture;
    /** @param options Defaults for every render. */
    constructor(texture: Texture | Image, options?: Omit<ChainOptions, 'signal'>);
    /** The effects, in order. */
    get effects(): readonly Effect[];
    /** Adds an effect. Of a kernel with several outputs, the chain takes the first. */
    add(kernel: Kernel, params?: Params, options?: EffectOptions): Effect;
    /** The effect of this name. */
    get(name: string): Effect | undefined;
    /** Takes an effect out, and frees its result. */
    remove(effect: Effect | string): void;
    /** Gives an effect another place. */
    move(effect: Effect | string, index: number): void;
    /** Renders the chain as it is at the call, on the thread pool. Renders of one chain take turns. */
    render(options?: ChainOptions): Promise<ChainResult>;
    /** Removes all effects and frees their results. The texture is left alone. */
    dispose(): void;
    /** The same as `dispose()`, for `using`. */
    [Symbol.dispose](): void;
}

/**
 * Compiles a kernel (.pbk), a graph (.pbg), bytecode (.pbj), assembly (.pba), a GLSL shader, the JSON of a Shadertoy
 * project, or a Flash movie with one shader in it. The content tells which. It never touches a file.
 *
 * @param source Text, or the bytes of a file in any common encoding.
 * @throws `ERR_COMPILE`, with `diagnostics` and a code frame, or `ERR_LIMIT`.
 */
declare function compileKernel(source: string | Uint8Array, options?: CompileOptions): Kernel;

/**
 * Reads a file, or else the bundled kernel of that name, and compiles it. It finds included files, an ISF shader's
 * .vs file and imported pictures, and a Shadertoy project's media, under the file's own folder or in an installed package.
 */
declare function loadKernel(path: string | URL, options?: CompileOptions): Promise<Kernel>;

/** Work that a queue has accepted. It is a promise, and other jobs can wait for it. */
type Job<Result> = Promise<Result>;
/** When and whether a job runs. */
interface JobOptions {
    /** Cancels the job, which then rejects with `signal.reason`. */
    signal?: AbortSignal | undefined;
    /** Jobs or promises that must succeed first. If one fails, this job rejects alike and does not run. */
    after?: Iterable<PromiseLike<unknown>> | undefined;
    /** A whole number. Higher ones go first, and the default is 0. */
    priority?: number | undefined;
    /** For a function of a thread module: buffers in its arguments to move and not copy. */
    transfer?: readonly ArrayBuffer[] | undefined;
}
/** The size and name of a queue. */
interface WorkQueueOptions {
    /** By default, one for each core. */
    threads?: number | undefined;
    /** Shown by debuggers and profilers, with a number after it. */
    threadName?: string | undefined;
    /** The most jobs that may wait. One more is refused with `ERR_LIMIT`, so await `ready()` first. */
    maxQueued?: number | undefined;
}
/** How to start a queue's threads. */
interface InitOptions extends Pick<WorkQueueOptions, 'threads' | 'threadName'> {
    /** The arguments of a thread module's `onThreadStart`. */
    threadStartParams?: readonly unknown[] | undefined;
    /** The arguments of its `onThreadEnd`. */
    threadEndParams?: readonly unknown[] | undefined;
}
/** Any function. */
type Callable = (...args: never[]) => unknown;
/** The names of the functions in a namespace. */
type FunctionName<Namespace> = {
    [Name in keyof Namespace]: Namespace[Name] extends Callable ? Name : never;
}[keyof Namespace] & string;
/** The function that a name or a function stands for. */
type Resolved<Namespace, Fn> = Fn extends Callable ? Fn : Fn extends keyof Namespace ? Extract<Namespace[Fn], Callable> : never;
/** What `push` gives for a function: an async generator if it is a generator, and else a job. */
type Pushed<Fn extends Callable> = ReturnType<Fn> extends Generator<infer Item, infer Return, never> | AsyncGenerator<infer Item, infer Return, never> ? AsyncGenerator<Item, Return, undefined> : Job<Awaited<ReturnType<Fn>>>;
/** What a function gives in the end. For a generator, that is all its items. */
type Settled<Fn extends Callable> = Pushed<Fn> extends AsyncGenerator<infer Item, unknown, never> ? Item[] : Awaited<ReturnType<Fn>>;
/** A function that takes the arguments of `Fn`, and job options as or after the last. */
type Queued<Fn extends Callable, Result> = ((...args: Parameters<Fn>) => Result) & ((...args: [...Parameters<Fn>, options: JobOptions]) => Result) & (Required<Parameters<Fn>> extends [...infer Leading, infer Last] ? NonNullable<Last> extends {
    signal?: AbortSignal | undefined;
} ? (...args: [...{
    [I in keyof Leading]: Leading[I] | undefined;
}, options: Last & JobOptions]) => Result : unknown : unknown);

/**
 * Starts the pool that `createOutputAsync` and `slices` run on. Without this, it starts on first use.
 * A pool that is running already finishes its jobs and ends.
 *
 * @param count By default, one thread for each core.
 */
declare function startThreadPool(count?: number): void;
/** Finishes the pool's jobs and ends its threads. The next async call starts a new one. */
declare function stopThreadPoolAsync(): Promise<void>;

/** The SHA-1 digest of some bytes, or of a string as UTF-8, in hex. In a `WorkQueue` it runs on the queue's threads. */
declare function sha1(bytes: ArrayBufferView | ArrayBuffer | string): string;

/**
 * Stands for the exports of a module, so that a `WorkQueue` can run them on worker threads. The module is loaded on
 * each of those threads, and never on this one. It may export `onThreadStart` and `onThreadEnd`.
 *
 * @param location A URL, or an absolute path.
 * @example
 * const db = threadModule<typeof import('./db.js')>(new URL('./db.js', import.meta.url));
 * const people = await new WorkQueue(db).push(db.countPersons, []);
 */
declare function threadModule<Module extends object = Record<string, (...args: unknown[]) => unknown>>(location: URL | string): Module;
/**
 * In a thread module, wraps what a function returns or yields so that its buffers are moved and not copied.
 *
 * @example
 * return transfer({ pixels }, [pixels.buffer]);
 */
declare function transfer<Value>(value: Value, buffers: readonly ArrayBufferLike[]): Value;

/**
 * Runs the functions of a namespace on threads of its own: kernels and other native operations on rayon threads, and
 * the functions of a `threadModule` on worker threads. It starts on first use, and does not keep an idle process alive.
 *
 * @example
 * const queue = new WorkQueue({ sepia: sepia.createOutput });
 * const { dst } = await queue.push('sepia', [width, height, { src }]);
 */
declare class WorkQueue<Namespace extends object> {
    #private;
    /** Throws if `namespace` holds anything that cannot run on another thread. */
    constructor(namespace: Namespace, options?: WorkQueueOptions);
    /** Starts the threads now, and resolves once each has run `onThreadStart`. If one throws, the queue is closed. */
    init(options?: InitOptions): Promise<void>;
    /**
     * Refuses new jobs, finishes those that were accepted, runs `onThreadEnd` and ends the threads.
     * With `abort`, the accepted jobs are cancelled and reject with `ERR_QUEUE_CLOSED`.
     */
    deinitAsync(options?: {
        abort?: boolean | undefined;
    }): Promise<void>;
    /** The same as `deinitAsync()`, for `await using`. */
    [Symbol.asyncDispose](): Promise<void>;
    /** Runs a function, or the one of this name. It gives a job, or for a generator function an async generator. */
    push<Fn extends Callable | FunctionName<Namespace>>(fn: Fn, ...rest: PushArguments<Resolved<Namespace, Fn>>): Pushed<Resolved<Namespace, Fn>>;
    /** Makes a function that pushes `fn`. It gives a job, or for a generator function an async generator. */
    asyncify<Fn extends Callable | FunctionName<Namespace>>(fn: Fn): Queued<Resolved<Namespace, Fn>, Pushed<Resolved<Namespace, Fn>>>;
    /** Makes a function that pushes `fn` and always gives a promise. For a generator, that is of all its items. */
    promisify<Fn extends Callable | FunctionName<Namespace>>(fn: Fn): Queued<Resolved<Namespace, Fn>, Job<Settled<Resolved<Namespace, Fn>>>>;
    /** One job that ends when all of `jobs` have. It gives their results, or rejects as the first that failed. */
    combine<const Jobs extends readonly PromiseLike<unknown>[]>(jobs: Jobs): Job<{
        -readonly [I in keyof Jobs]: Awaited<Jobs[I]>;
    }>;
    /** Calls `fn(index, ...args)` for each index below `count`, `batchSize` of them to a job. It gives the results in order. */
    parallelFor<Fn extends Callable | FunctionName<Namespace>>(fn: Fn, count: number, options?: ParallelForOptions<Resolved<Namespace, Fn>>): Job<Awaited<ReturnType<Resolved<Namespace, Fn>>>[]>;
    /** How many jobs wait: for a thread, for a prerequisite or for `resume`. */
    get size(): number;
    /** How many jobs have a thread. Together with `size`, that is all that have not settled. */
    get running(): number;
    /** Starts no more jobs until `resume`. Those under way go on. */
    pause(): void;
    /** Undoes `pause`. */
    resume(): void;
    /** Removes the jobs that wait. They reject with `ERR_QUEUE_CLEARED`, which nothing has to handle. */
    clear(): void;
    /** Resolves when no job waits or runs. */
    onIdle(): Promise<void>;
    /** Resolves when `maxQueued` leaves room for one more job. Producers get their turns in order. */
    ready(): Promise<void>;
}
type PushArguments<Fn extends Callable> = [
] extends Parameters<Fn> ? [args?: Parameters<Fn>, options?: JobOptions] : [args: Parameters<Fn>, options?: JobOptions];
interface ParallelForOptions<Fn extends Callable> extends Omit<JobOptions, 'transfer'> {
    /** Indices in each job. By default, enough for sixteen jobs a thread. */
    batchSize?: number | undefined;
    /** What follows the index in each call. */
    args?: Parameters<Fn> extends [unknown?, ...infer Rest] ? Rest : never;
}

export { EffectChain, Texture, WorkQueue, compileKernel, latestOnly, loadKernel, sha1, startThreadPool, stopThreadPoolAsync, threadModule, transfer };
export type { Alpha, Bytes, ChainOptions, ChainResult, Channels, CompileOptions, Diagnostic, Edge, Effect, EffectOptions, Frame, FrameOptions, Image, InitOptions, Input, Job, JobOptions, Kernel, KernelInstance, Limits, MetadataValue, Output, ParameterInfo, ParameterValue, Params, PictureOptions, PixelData, PixelType, PixelbendError, Region, Regions, RenderOptions, Sampling, Slice, TextureOptions, Volume, WorkQueueOptions };
