import { systemClock } from '../../base/system-clock.js';

const waiting: (() => void)[] = [];
let channel: MessageChannel | undefined;

/** A message, because browsers delay nested timers, by up to a second in a hidden tab. */
function yieldToHost(): Promise<void> {
  if (!channel) {
    channel = new MessageChannel();
    channel.port1.onmessage = () => waiting.shift()?.();
  }
  channel.port2.postMessage(undefined);
  return new Promise((resolve) => waiting.push(resolve));
}

export const browserClock = systemClock(yieldToHost);
