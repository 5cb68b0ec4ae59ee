import { mean } from "d3-array";
import type { TargetedPointerEvent, TargetedWheelEvent } from "preact";
import { useRef } from "preact/hooks";
import { timeAt, type View, viewAt, widthOf } from "./view";

/** A finger that moves less than this share of the width has tapped. */
const TAP_SLOP = 0.01;
const WHEEL_PIXELS_PER_E = 300;
const KEYS: Record<string, { pan?: number; zoom?: number }> = {
  ArrowLeft: { pan: -0.25 },
  ArrowRight: { pan: 0.25 },
  "+": { zoom: 0.5 },
  "=": { zoom: 0.5 },
  "-": { zoom: 2 },
};

interface Options {
  view: View;
  durationS: number;
  onView: (view: View) => void;
  onTap: (atS: number) => void;
}

/** Event handlers that pan and zoom a view by drag, pinch, wheel and keys. */
export function useGestures({ view, durationS, onView, onTap }: Options) {
  const fingers = useRef(new Map<number, number>()).current;
  const grip = useRef({ view, centre: 0, spread: 0, moved: false });
  const measure = () => {
    const shares = [...fingers.values()];
    return { centre: mean(shares) ?? 0, spread: Math.max(...shares) - Math.min(...shares) };
  };
  const regrip = (moved: boolean) => {
    grip.current = { view, ...measure(), moved };
  };
  const change = (share: number, pan = 0, zoom = 1) =>
    onView(viewAt(timeAt(view, share + pan), share, widthOf(view) * zoom, durationS));
  const lift = (event: PointerEvent) => fingers.delete(event.pointerId) && regrip(true);

  return {
    onPointerDown(event: TargetedPointerEvent<HTMLElement>) {
      event.currentTarget.setPointerCapture(event.pointerId);
      fingers.set(event.pointerId, shareOf(event));
      regrip(fingers.size > 1);
    },
    onPointerMove(event: TargetedPointerEvent<HTMLElement>) {
      if (!fingers.has(event.pointerId)) return;
      fingers.set(event.pointerId, shareOf(event));
      const [held, now] = [grip.current, measure()];
      held.moved ||= Math.abs(now.centre - held.centre) > TAP_SLOP;
      if (!held.moved) return;
      const zoom = held.spread > 0 && now.spread > 0 ? held.spread / now.spread : 1;
      const widthS = widthOf(held.view) * zoom;
      onView(viewAt(timeAt(held.view, held.centre), now.centre, widthS, durationS));
    },
    onPointerUp(event: TargetedPointerEvent<HTMLElement>) {
      if (fingers.has(event.pointerId) && !grip.current.moved) onTap(timeAt(view, shareOf(event)));
      lift(event);
    },
    onPointerCancel: lift,
    onWheel(event: TargetedWheelEvent<HTMLElement>) {
      event.preventDefault();
      const pan = event.deltaX / event.currentTarget.clientWidth;
      change(shareOf(event), pan, Math.exp(event.deltaY / WHEEL_PIXELS_PER_E));
    },
    onKeyDown(event: KeyboardEvent) {
      const move = KEYS[event.key];
      if (move && event.target === event.currentTarget) change(0.5, move.pan, move.zoom);
    },
  };
}

function shareOf(event: { clientX: number; currentTarget: HTMLElement }): number {
  const { left, width } = event.currentTarget.getBoundingClientRect();
  return (event.clientX - left) / width;
}
