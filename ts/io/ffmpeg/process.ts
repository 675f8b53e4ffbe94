// Runs ffmpeg and ffprobe.
import { type ChildProcess, spawn } from 'node:child_process';
import { existsSync } from 'node:fs';
import { basename, dirname, join, resolve } from 'node:path';
import type { Readable, Writable } from 'node:stream';
import { text } from 'node:stream/consumers';
import { coded } from '../../core/errors.js';
import { ByteReader } from '../byte-reader.js';
import type { Run } from '../clip.js';
import { atExit } from '../temporary.js';

/** So much of the log is kept. A damaged film may add a line for each frame. */
const HEAD_AND_TAIL = 2 ** 14;
export const INSTALL_ADVICE = 'Install ffmpeg from ffmpeg.org or with your package manager';

/** The containers that hold their own data. A playlist in disguise could make ffmpeg read any file or address. */
const DEMUXERS =
  'mov,matroska,avi,mpeg,mpegts,asf,flv,ogg,mxf,yuv4mpegpipe,dv,nut,ivf,h264,hevc,m4v,mpegvideo,gif,apng,' +
  'mp3,wav,w64,flac,aac,aiff,caf,ac3,eac3,amr,au,wv,ape';

type Tool = 'ffmpeg' | 'ffprobe';

export function filmError(message: string): Error {
  return coded(new Error(message), 'ERR_FFMPEG');
}

/** A path that ffmpeg can take neither for an option nor for a protocol. */
export function fileUrl(path: string): string {
  return `file:${resolve(path)}`;
}

/** The arguments that open a user's file. */
export function inputFile(path: string): string[] {
  return ['-protocol_whitelist', 'file', '-format_whitelist', DEMUXERS, '-i', fileUrl(path)];
}

/** A rate as ffmpeg takes it, with NTSC's as their exact fractions. */
export function rateOf(fps: number): string {
  const ntsc = Math.round(fps * 1.001);
  return ntsc > 0 && Math.abs(ntsc / 1.001 - fps) < 1e-7 ? `${1000 * ntsc}/1001` : String(fps);
}

/** Ffprobe is looked for beside an ffmpeg that has been named. */
export function pathOf(tool: Tool): string {
  const { FFMPEG_PATH, FFPROBE_PATH } = process.env;
  if (tool === 'ffmpeg') return FFMPEG_PATH || tool;
  const beside = FFMPEG_PATH && join(dirname(FFMPEG_PATH), basename(FFMPEG_PATH).replace(/ffmpeg/i, tool));
  return FFPROBE_PATH || (beside && basename(beside).includes(tool) && existsSync(beside) ? beside : tool);
}

function startFailure(tool: Tool, error: NodeJS.ErrnoException): Error {
  const variable = `${tool.toUpperCase()}_PATH`;
  if (error.code !== 'ENOENT') return filmError(`${tool} could not be started: ${error.message}`);
  const where = process.env[variable] ? `at ${pathOf(tool)}` : 'on the PATH';
  const needed = tool === 'ffmpeg' ? tool : 'ffprobe, which comes with ffmpeg';
  return filmError(`Films and sound need ${needed}, and there is none ${where}. ${INSTALL_ADVICE}, or set ${variable}`);
}

/** A child process, which ends with its run at the latest. */
export class ToolProcess {
  readonly stdin: Writable;
  readonly stdout: Readable;
  /** What it reads as `pipe:3`. */
  readonly secondInput: Writable;
  /** Rejects if it could not start, or has failed. */
  readonly ended: Promise<void>;
  readonly #child: ChildProcess;
  #bytes: ByteReader | undefined;
  #head = '';
  #tail = '';

  /** `task` completes "ffmpeg could not". */
  constructor(tool: Tool, args: string[], task: string, run: Run) {
    run.signal.throwIfAborted();
    const quiet = ['-hide_banner', '-loglevel', 'level+error', ...(tool === 'ffmpeg' ? ['-nostdin', '-nostats'] : [])];
    const child = spawn(pathOf(tool), [...quiet, ...args], {
      env: { ...process.env, AV_LOG_FORCE_NOCOLOR: '1' },
      stdio: ['pipe', 'pipe', 'pipe', 'pipe'],
      windowsHide: true,
    });
    this.#child = child;
    this.stdin = (child.stdin as Writable).on('error', () => {});
    this.stdout = child.stdout as Readable;
    this.secondInput = (child.stdio[3] as Writable).on('error', () => {});
    child.stderr?.setEncoding('utf8').on('data', (line: string) => {
      if (this.#head.length < HEAD_AND_TAIL) this.#head += line;
      else this.#tail = (this.#tail + line).slice(-HEAD_AND_TAIL);
    });
    const forget = atExit(this.stop);
    run.signal.addEventListener('abort', this.stop);
    const ended = new Promise<void>((resolve, reject) => {
      child.on('error', (error) => reject(startFailure(tool, error)));
      child.on('close', (code, signal) => {
        const said = this.errors.slice(0, 3).join('; ') || this.#head.trim().split('\n').at(-1);
        const reason = signal ? `it was ended by ${signal}` : said || `it exited with ${code}`;
        if (code === 0) resolve();
        else reject(run.signal.aborted ? run.signal.reason : filmError(`${tool} could not ${task}: ${reason}`));
      });
    });
    this.ended = ended.finally(() => {
      forget();
      run.signal.removeEventListener('abort', this.stop);
    });
    const gone = this.ended.catch(() => {});
    run.defer(() => {
      // It may have ended with output that nobody has read.
      this.stop();
      return gone;
    });
  }

  /** What it has complained of, without the names of its components. */
  get errors(): string[] {
    const pattern = /^(?:\[[^\]\n]* @ [^\]\n]*\] )*\[(?:error|fatal)\] (?:file:.*: )?(.*)$/gm;
    const lines = [...`${this.#head}\n${this.#tail}`.matchAll(pattern)];
    return [...new Set(lines.map(([, message = '']) => message.trim()))];
  }

  /** What it prints, piece by piece. It must be called before anything is awaited. */
  readBytes(): ByteReader {
    const bytes = new ByteReader(this.stdout, true);
    this.#bytes = bytes;
    return bytes;
  }

  /** All that it prints. */
  async output(): Promise<string> {
    const printed = text(this.stdout);
    printed.catch(() => {});
    await this.ended;
    return printed;
  }

  readonly stop = (): void => {
    this.#child.kill('SIGKILL');
    for (const pipe of this.#child.stdio) pipe?.destroy();
    this.#bytes?.close();
    this.#bytes = undefined;
  };
}
