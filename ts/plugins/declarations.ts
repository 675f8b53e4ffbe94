import type { Kernel } from '../kernel/types.js';

/** A kernel's text, fit for a comment. */
function comment(text: unknown): string {
  return typeof text === 'string' && text ? `/** ${text.replaceAll('*/', '*\\/').replace(/\s+/g, ' ')} */\n` : '';
}

function valueType(type: string, defaultValue: unknown): string {
  const element = type.startsWith('bool') ? 'boolean' : 'Numeric';
  if (!Array.isArray(defaultValue)) return element;
  const list =
    defaultValue.length <= 16 ? `readonly [${defaultValue.map(() => element).join(', ')}]` : `readonly ${element}[]`;
  return element === 'Numeric' ? `${list} | Float32Array | Float64Array | Int32Array` : list;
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
    ([name, { type, defaultValue, metadata }]) =>
      `${comment(metadata.description)}${JSON.stringify(name)}?: ${valueType(type, defaultValue)} | undefined;`,
  );
  const inputs = Object.keys(inputImages).map(
    (name) => `${JSON.stringify(name)}${isUsed(name) ? '' : '?'}: Image | Texture;`,
  );
  const names = (record: object) =>
    Object.keys(record)
      .map((name) => JSON.stringify(name))
      .join(' | ') || 'never';
  const mark = Object.keys(inputImages).some(isUsed) ? '' : '?';
  const rest = `input${mark}: Input, params?: Params, options?: RenderOptions`;
  return `// Written by \`pixelbend types\`.
import type { Channels, Diagnostic, FrameOptions, Image, Kernel, MetadataValue, ParameterInfo, RenderOptions, Texture } from 'pixelbend';

export type Numeric = number | \`\${number}\`;
export type Params = ${exactly(params)};
export type Input = ${exactly(inputs)};
export type Output = Record<${names(outputImages)}, Image & { channels: Channels }>;
export type Slice = { start: number; count: number; output: Output };
export type Frame = { index: number; time: number; output: Output };
export type PerFrame<T> = T | ((frame: { index: number; time: number }) => T | PromiseLike<T>);

export declare const name: string;
export declare const metadata: Record<string, MetadataValue>;
export declare const parameters: Record<${names(parameters)}, ParameterInfo>;
export declare const inputImages: Record<${names(inputImages)}, { channels: Channels }>;
export declare const outputImages: Record<${names(outputImages)}, { channels: Channels }>;
export declare const warnings: Diagnostic[];
${comment(metadata.description)}export declare function createOutput(width: number, height: number, ${rest}): Output;
export declare function createPartialOutput(width: number, height: number, start: number, count: number, ${rest}): Output;
export declare function createOutputAsync(width: number, height: number, ${rest}): Promise<Output>;
export declare function slices(width: number, height: number, ${rest}): AsyncGenerator<Slice, void, undefined>;
export declare function frames(width: number, height: number, input${mark}: PerFrame<Input>, params?: PerFrame<Params>, options?: FrameOptions): AsyncGenerator<Frame, void, undefined>;
export declare function dispose(): void;

/** In a browser it has neither \`create\` nor \`regions\`. */
declare const kernel: Kernel;
export default kernel;
`;
}
