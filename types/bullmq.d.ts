// Generated from ts/ by `npm run build`.

import { PixelType, RenderOptions, CompileOptions, Kernel, Image } from 'pixelbend';

/** One render, from image files to image files. */
interface Shot {
    /** Files by input name. */
    inputs?: Record<string, string> | undefined;
    /** Files by output name. An output that is not listed is not written. */
    outputs: Record<string, string>;
    /** Those that are missing and follow from the size of a picture are filled in. */
    params?: Record<string, number | boolean | (number | boolean)[]> | undefined;
    /** The width and height of the output. By default that of the first input. */
    size?: [number, number] | undefined;
    /** Scales the inputs first, to cover this width and height. One of them may be 0, which keeps the proportions. */
    resize?: [number, number] | undefined;
    /** The second at which an animated input is read. Without it, each of its frames gives one of the output. */
    time?: number | undefined;
    /** Sizes and places the output to its domain of definition. */
    fit?: boolean | undefined;
    /** What the inputs are converted to first. */
    inputPixel?: PixelType | undefined;
    /** What is rendered. By default the type of the first input. */
    outputPixel?: PixelType | undefined;
    /** What a sample outside an image gives. */
    edge?: RenderOptions['edge'];
    /** What the kernel reads and writes. */
    alpha?: RenderOptions['alpha'];
    /** Milliseconds for the render. */
    timeout?: number | undefined;
    /** Of the output files. By default their extensions tell. */
    format?: string | undefined;
    /** For a lossy format, from 1 to 100. */
    quality?: number | undefined;
    /** Keeps every level in WebP or AVIF. */
    lossless?: boolean | undefined;
    /** The CSS colour that transparency is laid on in a JPEG. By default white. */
    background?: string | undefined;
    /** Keeps the first input's EXIF, XMP and resolution. */
    keepMetadata?: boolean | undefined;
}

/** Where the jobs and the files are. */
interface QueueOptions {
    /** Such as `redis://host:6379`. */
    url: string;
    /** The folder that all machines share, as this one sees it. No file outside it is read or written. */
    root: string;
    /** The name of the BullMQ queue. By default `pixelbend`. */
    name?: string | undefined;
}

/** A kernel that travels with each job, so that workers need no copy of it. */
interface KernelSource {
    /** Whatever `compileKernel` takes. */
    source: string | Uint8Array;
    /** Its macros. */
    defines?: CompileOptions['defines'];
    /** An ISF shader's vertex shader. */
    vertex?: CompileOptions['vertex'];
    /** Serves its `#include`s, here. What it gives travels too. */
    include?: CompileOptions['include'];
    /** Whether it computes what Flash did. */
    semantics?: CompileOptions['semantics'];
    /** With false, no worker generates machine code for it. */
    jit?: CompileOptions['jit'];
}
/** Sends renders to the workers of a BullMQ queue. Pixels travel through a shared folder, and never through Redis. */
declare class RenderQueue {
    #private;
    private constructor();
    /** Rejects with `ERR_REDIS` if Redis cannot be reached. */
    static connect(options: QueueOptions): Promise<RenderQueue>;
    /**
     * Resolves when the shot's files have been written. A relative path starts at the shared folder.
     *
     * @param kernel A compiled kernel, or its source. Every file that it was compiled from goes with the job.
     * @param options With `bands`, one render is cut into so many jobs, and put together here.
     */
    render(kernel: Kernel | KernelSource, shot: Shot, options?: {
        bands?: number | undefined;
    }): Promise<void>;
    /** The same, but it gives the outputs that the shot lists and does not write their files. */
    renderToMemory(kernel: Kernel | KernelSource, shot: Shot, options?: {
        bands?: number | undefined;
    }): Promise<Record<string, Image>>;
    /** Disconnects. Jobs that have been sent stay in Redis, and their promises reject with `ERR_QUEUE_CLOSED`. */
    close(): Promise<void>;
}

/** How a worker runs. */
interface RenderWorkerOptions extends QueueOptions {
    /** Jobs at a time. By default 2, so that one decodes or encodes while the other renders. */
    concurrency?: number | undefined;
    /** Milliseconds of silence after which a worker counts as dead, and its jobs go to others. By default 10,000. */
    stallTimeout?: number | undefined;
    /** Hears of each job's start and end, and of trouble with Redis. */
    onEvent?: ((event: {
        type: 'started' | 'completed' | 'failed' | 'error';
        job?: string | undefined;
        message?: string;
    }) => void) | undefined;
}
/** Takes render jobs from Redis until it is closed. */
declare class RenderWorker {
    #private;
    private constructor();
    /** Resolves once it is taking jobs. */
    static start(options: RenderWorkerOptions): Promise<RenderWorker>;
    /** Finishes the jobs that it has, and disconnects. */
    close(): Promise<void>;
}

export { RenderQueue, RenderWorker };
export type { KernelSource, QueueOptions, RenderWorkerOptions, Shot };
