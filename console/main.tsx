import { render } from 'preact';
import { App } from './shell/app.js';

const root = document.getElementById('console');
if (root) render(<App />, root);
