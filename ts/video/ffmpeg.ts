// Runs the ffmpeg on the PATH.
import { type ChildProcessWithoutNullStreams, spawn } from 'node:child_process';
import { resolve } from 'node:path';
import { coded } from '../core/errors.js';
import { atExit } from '../io/temporary.js';

/** So much of the log is kept: its start describes the input, and a damaged film may add a line for each frame. */
const MOST_LOG = 2 ** 20;

/** A path that ffmpeg can take neither for an option nor for a protocol. */
export function fileUrl(path: string): string {
  return `file:${resolve(path)}`;
}

/** The arguments that open a file. A playlist inside it cannot reach the network. */
export function inputFile(path: string): string[] {
  return ['-protocol_whitelist', 'file', '-i', fileUrl(path)];
}

export class Ffmpeg {
  readonly child: ChildProcessWithoutNullStreams;
  /** Rejects if it could not start, or has failed. */
  readonly ended: Promise<void>;
  log = '';

  /** `task` completes "ffmpeg could not". */
  constructor(args: string[], task: string) {
    const child = spawn('ffmpeg', ['-hide_banner', '-nostdin', '-nostats', '-loglevel', 'level+info', ...args], {
      env: { ...process.env, AV_LOG_FORCE_NOCOLOR: '1' },
      windowsHide: true,
    });
    this.child = child;
    const forget = atExit(() => this.stop());
    child.stdin.on('error', () => {});
    child.stderr.setEncoding('utf8').on('data', (text) => {
      if (this.log.length < MOST_LOG) this.log += text;
    });
    this.ended = new Promise<void>((resolve, reject) => {
      const fail = (message: string) => reject(coded(new Error(message), 'ERR_FFMPEG'));
      child.on('error', (error: NodeJS.ErrnoException) =>
        fail(
          error.code === 'ENOENT'
            ? 'Films need ffmpeg, and there is none on the PATH. Install it from ffmpeg.org or with your package manager'
            : `ffmpeg could not be started: ${error.message}`,
        ),
      );
      child.on('close', (code, signal) => {
        const reason = this.errors.slice(0, 3).join('; ') || this.log.trim().split('\n').at(-1);
        if (code === 0) resolve();
        else
          fail(
            `ffmpeg could not ${task}: ${signal ? `it was ended by ${signal}` : reason || `it exited with ${code}`}`,
          );
      });
    }).finally(forget);
    this.ended.catch(() => {});
  }

  get errors(): string[] {
    const lines = [...this.log.matchAll(/^(?:\[[^\]\n]* @ [^\]\n]*\] )*\[(?:error|fatal)\] (?:file:.*: )?(.*)$/gm)];
    return [...new Set(lines.map(([, message = '']) => message.trim()))];
  }

  /** Resolves once the log has got as far as `mark`, or has ended. */
  async logged(mark: string): Promise<void> {
    const { stderr } = this.child;
    while (!this.log.includes(mark) && this.log.length < MOST_LOG && stderr.readable)
      await new Promise<void>((resolve) => {
        const wake = () => resolve(void stderr.off('data', wake).off('close', wake));
        stderr.on('data', wake).on('close', wake);
      });
  }

  stop(): void {
    this.child.kill('SIGKILL');
    this.child.stdout.destroy();
  }
}
