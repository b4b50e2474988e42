// Waiting and repeating.

export const sleep = (milliseconds) => new Promise((resolve) => setTimeout(resolve, milliseconds));

// Wrap `task` so that its calls never overlap. Calls that come while it runs are merged into one more call.
export function oneAtATime(task, gap = 0) {
  let busy = false;
  let wanted = false;
  return async () => {
    wanted = true;
    if (busy) return;
    busy = true;
    try {
      while (wanted) {
        wanted = false;
        await task();
        await sleep(gap);
      }
    } finally {
      busy = false;
    }
  };
}

// Repeat `task` while the tab is visible, until the signal aborts or the task returns false.
export async function every(milliseconds, signal, task) {
  do await sleep(milliseconds);
  while (!signal.aborted && (document.hidden || (await task()) !== false));
}
