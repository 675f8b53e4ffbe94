import { menuOf } from '../core/hints.js';
import type { ParameterInfo } from '../core/types.js';
import type { Kernel } from '../kernel/types.js';

/** A kernel's text, fit for a comment. */
function comment(text: unknown): string {
  return typeof text === 'string' && text ? `/** ${text.replaceAll('*/', '*\\/').replace(/\s+/g, ' ')} */\n` : '';
}

function valueType(info: ParameterInfo): string {
  const { type, defaultValue } = info;
  const element = type.startsWith('bool') ? 'boolean' : 'Numeric';
  const entries = menuOf(info)?.flatMap(([name]) => [name, name.toLowerCase()]) ?? [];
  if (!Array.isArray(defaultValue))
    return [element, ...new Set(entries.map((name) => JSON.stringify(name)))].join(' | ');
  const list =
    defaultValue.length <= 16 ? `readonly [${defaultValue.map(() => element).join(', ')}]` : `readonly ${element}[]`;
  const colour = /^float[34]$/.test(type) ? ` | \`#\${string}\`` : '';
  return element === 'Numeric' ? `${list} | Float32Array | Float64Array | Int32Array${colour}` : list;
}

/** An object type that admits these members and no other, even if there are none. */
function exactly(members: string[]): string {
  return members.length > 0 ? `{\n${members.join('\n').replace(/^/gm, '  ')}\n}` : 'Record<string, never>';
}

/** The TypeScript declarations for importing a kernel's file. `isUsed` tells which inputs are required. */
export function declarationsOf(
  { metadata, parameters, inputImages, outputImages }: Kernel,
  isUsed: (input: string) => boolean,
): string {
  const params = Object.entries(parameters).map(
    ([name, info]) => `${comment(info.metadata.description)}${JSON.stringify(name)}?: ${valueType(info)} | undefined;`,
  );
  const inputs = Object.keys(inputImages).map(
    (name, index) =>
      `${JSON.stringify(name)}${isUsed(name) ? '' : '?'}: Image${index === 0 ? '<Data>' : ''} | Texture;`,
  );
  const names = (record: object, none = 'never') =>
    Object.keys(record)
      .map((name) => JSON.stringify(name))
      .join(' | ') || none;
  const mark = Object.keys(inputImages).some(isUsed) ? '' : '?';
  const generic = `<Data extends PixelData = ${inputs.length > 0 ? 'PixelData' : 'Bytes'}, Type extends PixelType | undefined = undefined>`;
  const [typed, result] = ['& { pixelType?: Type }', 'Result<Data, Type>'];
  const rest = `input${mark}: Input<Data>, params?: Params, options?: RenderOptions ${typed}`;
  return `// Written by \`pixelbend types\`.
import type { Bytes, Channels, Diagnostic, FrameOptions, Image, Kernel, MetadataValue, ParameterInfo, PictureOptions, PixelData, PixelType, RenderOptions, Texture } from 'pixelbend';

export type Numeric = number | \`\${number}\`;
export type Params = ${exactly(params)};
export type Input<Data extends PixelData = PixelData> = ${exactly(inputs)};
export type Output<Data extends PixelData = PixelData> = Record<${names(outputImages)}, Image<Data> & { channels: Channels }>;
/** Bytes, if they are asked for or the first input has them. */
type Result<Data, Type> = [Type] extends ['u8'] ? Bytes : [Data, Type] extends [Uint8Array | Uint8ClampedArray, undefined] ? Bytes : PixelData;
export type Slice<Data extends PixelData = PixelData> = { start: number; count: number; output: Output<Data> };
export type Frame = { index: number; time: number; output: Output };
export type PerFrame<T> = T | ((frame: { index: number; time: number }) => T | PromiseLike<T>);

export declare const name: string;
export declare const metadata: Record<string, MetadataValue>;
export declare const parameters: Record<${names(parameters)}, ParameterInfo>;
export declare const inputImages: Record<${names(inputImages)}, { channels: Channels }>;
export declare const outputImages: Record<${names(outputImages)}, { channels: Channels }>;
export declare const warnings: Diagnostic[];
${comment(metadata.description)}export declare function render${generic}(input${mark}: Input<Data> | Image<Data>, params?: Params, options?: PictureOptions ${typed}): Promise<Output<${result}>[keyof Output]>;
export declare function createOutput${generic}(width: number, height: number, ${rest}): Output<${result}>;
export declare function createPartialOutput${generic}(width: number, height: number, start: number, count: number, ${rest}): Output<${result}>;
export declare function createOutputAsync${generic}(width: number, height: number, ${rest}): Promise<Output<${result}>>;
export declare function slices${generic}(width: number, height: number, ${rest}): AsyncGenerator<Slice<${result}>, void, undefined>;
export declare function frames(width: number, height: number, input${mark}: PerFrame<Input>, params?: PerFrame<Params>, options?: FrameOptions): AsyncGenerator<Frame, void, undefined>;
export declare function dispose(): void;

/** What a page can show: an image, a canvas, a video or a bitmap. */
export type Drawable = Image | { readonly width: number; readonly height: number } | { readonly displayWidth: number };
/** Draws to a canvas with WebGL 2, or else with WebAssembly, and says which. It is there only if the plug-in has \`gpu: true\`. */
export declare function draw(canvas: { getContext(kind: '2d'): unknown }, input${mark}: Drawable | Partial<Record<${names(inputImages)}, Drawable>>, params?: Params, options?: Pick<PictureOptions, 'edge' | 'alpha' | 'size' | 'origin' | 'timeout' | 'limits'> & { time?: number; gpu?: boolean }): 'gpu' | 'wasm';

/** In a browser it has neither \`create\` nor \`regions\`. */
declare const kernel: Kernel<${names(parameters, "''")}, ${names(inputImages, "''")}> & { draw: typeof draw };
export default kernel;
`;
}
