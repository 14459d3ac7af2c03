import { defineConfig } from 'vite';

const headers = { 'Cross-Origin-Opener-Policy': 'same-origin', 'Cross-Origin-Embedder-Policy': 'require-corp' };

export default defineConfig({
  // Relative, so that the site works under any path.
  base: './',
  oxc: { jsx: { importSource: 'preact' } },
  worker: { format: 'es' },
  server: { headers },
  preview: { headers },
  // A dependency that is found only once a worker starts would reload the page in the middle of a job.
  optimizeDeps: { include: ['arquero', 'tinybench', 'udsv'] },
  build: { chunkSizeWarningLimit: 1000 },
});
