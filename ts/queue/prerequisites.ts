import { NativePool } from './native-pool.js';
import { Task } from './task.js';

const ignore = () => {};

/** The jobs behind a list, with combined ones opened up. Their failures now have a handler: the dependent's. */
function flatten(jobs: readonly PromiseLike<unknown>[]): Set<PromiseLike<unknown>> {
  const all = new Set(jobs);
  for (const job of all) {
    job.then(undefined, ignore);
    for (const member of Task.of(job)?.members ?? []) all.add(member);
  }
  return new Set([...all].filter((job) => !Task.of(job)?.members));
}

/**
 * Makes a task wait for its prerequisites, and fail with the first that fails.
 *
 * One native job follows another with no trip through JavaScript: this gives the ids of those. Any other holds the
 * task back until it is heard of here.
 */
export function awaitPrerequisites(
  task: Task,
  jobs: readonly PromiseLike<unknown>[],
  isNative: boolean,
  onUnblocked: () => void,
): number[] {
  const native: number[] = [];
  for (const job of flatten(jobs)) {
    const other = Task.of(job);
    if (other?.failure) task.abort(other.failure.reason);
    if (other?.isSettled || task.isSettled) continue;

    const isHold = !(isNative && other?.backend instanceof NativePool);
    const succeeded = () => {
      if (task.isSettled) return;
      if (--task.blockers === 0) onUnblocked();
      if (isHold && --task.holds === 0 && !task.failure) task.backend?.release(task);
    };
    task.blockers++;
    if (isHold) task.holds++;
    else native.push(other.id);
    if (other) {
      const follower = ({ failure }: Task) => (failure ? task.abort(failure.reason) : succeeded());
      other.follow(follower);
      // A prerequisite may outlive any number of dependents that were aborted.
      task.follow(() => other.followers?.delete(follower));
    } else {
      job.then(succeeded, (reason) => task.abort(reason));
    }
  }
  return native;
}
