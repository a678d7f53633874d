import { check } from './arguments.js';

export type Listener<Args> = Args extends unknown[] ? (...args: Args) => void : never;

/**
 * Listeners by event type. Each is called in a microtask of its own, so it may call back into whatever emitted the
 * event, and what it throws disturbs neither that nor the other listeners.
 */
export class Events<EventMap extends Record<keyof EventMap, unknown[]>> {
  private readonly listeners = new Map<keyof EventMap, Set<unknown>>();

  constructor(types: readonly (keyof EventMap)[]) {
    for (const type of types) this.listeners.set(type, new Set());
  }

  on<Type extends keyof EventMap>(type: Type, listener: Listener<EventMap[Type]>): void {
    check(typeof listener === 'function', 'The listener must be a function');
    this.listenersOf(type).add(listener);
  }

  /** Without a listener, removes all of that type. */
  off<Type extends keyof EventMap>(type: Type, listener?: Listener<EventMap[Type]>): void {
    if (listener) this.listenersOf(type).delete(listener);
    else this.listenersOf(type).clear();
  }

  /** Returns whether anybody listens. */
  emit<Type extends keyof EventMap>(type: Type, ...args: EventMap[Type]): boolean {
    const listeners = this.listenersOf(type);
    for (const listener of listeners) {
      queueMicrotask(() => {
        if (listeners.has(listener)) (listener as (...args: EventMap[Type]) => void)(...args);
      });
    }
    return listeners.size > 0;
  }

  clear(): void {
    for (const listeners of this.listeners.values()) listeners.clear();
  }

  private listenersOf(type: keyof EventMap): Set<unknown> {
    const listeners = this.listeners.get(type);
    check(listeners !== undefined, `The event type must be one of ${[...this.listeners.keys()].join(', ')}`);
    return listeners;
  }
}
