import type { RefObject } from 'preact';
import { useLayoutEffect, useState } from 'preact/hooks';

/** Rows are drawn in steps of this many beyond those in sight. */
const STEP = 10;

/** The rows to draw of a list of equally high ones that scrolls in `scroller`. */
export function useWindow(scroller: RefObject<HTMLElement | null>, rowHeight: number): [first: number, end: number] {
  const [first, setFirst] = useState(0);
  const [size, setSize] = useState(4 * STEP);
  useLayoutEffect(() => {
    const element = scroller.current;
    if (!element) return;
    const measure = (): void => {
      setFirst(Math.max(0, (Math.floor(element.scrollTop / rowHeight / STEP) - 1) * STEP));
      setSize(Math.ceil(element.clientHeight / rowHeight) + 3 * STEP);
    };
    const observer = new ResizeObserver(measure);
    observer.observe(element);
    element.addEventListener('scroll', measure, { passive: true });
    return () => {
      observer.disconnect();
      element.removeEventListener('scroll', measure);
    };
  }, [scroller, rowHeight]);
  return [first, first + size];
}
