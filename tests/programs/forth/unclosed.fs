\ An unclosed structure is reported where it opened.
: broken  if 1 ;   \ expect error: `if` is still open at `;`
