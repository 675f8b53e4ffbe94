// Follows the studio's file, so that it can be edited elsewhere. Asking works on every file system, where watching
// misses network shares and editors that replace the file.

import type { Draft } from '../protocol.js';
import { server } from './client.js';
import { byId, dismissError, notify, sleep } from './dom.js';

const INTERVAL = 250;

interface Follower {
  /** Whether the text here would be lost. */
  hasEdits(): boolean;
  /** Changes whenever a save begins or ends. */
  saves(): number;
  /** `file` has a new text. */
  replaced(): void;
  neighboursChanged(): void;
}

export async function follow(file: Draft, follower: Follower): Promise<never> {
  let [neighbours, failure] = ['', ''];
  for (;;) {
    await sleep(INTERVAL);
    const saves = follower.saves();
    const state = await server.file(file.revision).catch((error: Error) => {
      if (error.message !== failure) notify(error.message, true);
      failure = error.message;
    });
    // An answer that has crossed a save may be from before it.
    if (!state || saves !== follower.saves() || saves % 2 === 1) continue;
    if (failure) dismissError();
    failure = '';
    const take = () => {
      Object.assign(file, state.draft);
      byId('outdated').hidden = true;
      follower.replaced();
    };
    byId('outdated').hidden = !state.draft;
    byId('reload').onclick = take;
    if (state.draft && !follower.hasEdits()) take();
    if (state.neighbours !== neighbours) follower.neighboursChanged();
    neighbours = state.neighbours;
  }
}
