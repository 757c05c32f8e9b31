using System.Buffers;
using System.Text.Json;
using Mq.Host.Text;

namespace Mq.Host.Formats;

/// <summary>
/// Gathers one JSON value from pieces of text, without the white space between its tokens. It only follows quotes and
/// brackets, so that it finds the end of a value that is broken or too large as well, which a JSON reader cannot.
/// </summary>
internal sealed class JsonValueScanner(int maxBytes)
{
    private static readonly SearchValues<byte> Structural = SearchValues.Create("\"{}[],: \t"u8);
    private static readonly JsonReaderOptions AnyDepth = new() { MaxDepth = int.MaxValue };

    private readonly BoundedBytes _value = new(maxBytes);
    private long _depth;
    private bool _inString;
    private bool _afterBackslash;
    private bool _afterSpace;
    private bool _lineEndedInString;
    private bool _isStrayText;

    // The last byte that was not white space. Any text in quotes counts as a quote.
    private byte _last;

    public bool IsEmpty => _value.IsEmpty;

    public bool IsTooLarge => _value.Overflowed;

    public ReadOnlySpan<byte> Value => _value.Span;

    /// <summary>In valid JSON, an object cannot begin here.</summary>
    public bool CannotTakeObject => !_inString && _last is not ((byte)':' or (byte)'[' or (byte)',');

    /// <summary>Takes bytes up to the value's end, and returns how many; -1 if it took all and needs more.</summary>
    /// <param name="text">The value's next bytes, without a line end.</param>
    /// <param name="inArray">The value is an element, so a comma or a bracket ends it even if it is broken.</param>
    public int Scan(ReadOnlySpan<byte> text, bool inArray)
    {
        var index = 0;
        while (index < text.Length)
        {
            if (_inString)
            {
                index += ScanString(text[index..]);
                continue;
            }
            var word = text[index..].IndexOfAny(Structural);
            if (word != 0)
            {
                var length = word < 0 ? text.Length - index : word;
                Add(text.Slice(index, length));
                index += length;
                continue;
            }

            var symbol = text[index];
            if (_depth == 0 && !IsEmpty && EndsScalar(symbol, inArray))
                return index;
            index++;
            if (TakeSymbol(symbol))
                return index;
        }
        return -1;
    }

    /// <summary>Takes a line end, and returns whether that ends the value.</summary>
    public bool EndLine()
    {
        // A string cannot hold a line end. Leaving it here keeps one lost quote from inverting the rest of the file.
        _lineEndedInString |= _inString;
        _inString = false;
        _afterBackslash = false;
        _afterSpace = true;
        return _depth == 0;
    }

    /// <summary>Why the value is not valid JSON, or null.</summary>
    public string? FindFault()
    {
        if (_depth > 0 || _inString)
            return "it is cut off";
        if (_lineEndedInString)
            return "a text in quotes does not end in its line";
        try
        {
            var json = new Utf8JsonReader(Value, AnyDepth);
            json.Read();
            json.Skip();
            json.Read();
            return null;
        }
        catch (JsonException e)
        {
            var start = (int)Math.Clamp(e.BytePositionInLine ?? 0, 0, Value.Length);
            return $"the fault is near {Excerpt(start)}";
        }
    }

    public void Clear()
    {
        _value.Clear();
        _depth = 0;
        _inString = false;
        _afterBackslash = false;
        _afterSpace = false;
        _lineEndedInString = false;
        _isStrayText = false;
    }

    private int ScanString(ReadOnlySpan<byte> text)
    {
        var special = _afterBackslash ? 0 : text.IndexOfAny((byte)'"', (byte)'\\');
        var length = special < 0 ? text.Length : special + 1;
        _value.Add(text[..length]);
        if (_afterBackslash)
            _afterBackslash = false;
        else if (special >= 0 && text[special] == '\\')
            _afterBackslash = true;
        else if (special >= 0)
            _inString = false;
        return length;
    }

    // Text that is no JSON at all is taken to the end of its line, so that it is one problem and not one for each word.
    private bool EndsScalar(byte symbol, bool inArray)
    {
        if (inArray && symbol is (byte)',' or (byte)']')
            return true;
        _isStrayText = _isStrayText || symbol == ':' || IsTooLarge || FindFault() is not null;
        return !_isStrayText;
    }

    /// <summary>Returns whether the symbol closes the value.</summary>
    private bool TakeSymbol(byte symbol)
    {
        if (symbol is (byte)' ' or (byte)'\t')
        {
            _afterSpace = true;
            return false;
        }
        Add([symbol]);
        if (_isStrayText)
            return false;
        switch (symbol)
        {
            case (byte)'"':
                _inString = true;
                return false;
            case (byte)'{' or (byte)'[':
                _depth++;
                return false;
            case (byte)'}' or (byte)']' when _depth > 0:
                _depth--;
                return _depth == 0;
            default:
                return false;
        }
    }

    private void Add(ReadOnlySpan<byte> token)
    {
        // Without the space between them, "1 2" would be valid.
        if (_afterSpace && !Structural.Contains(_last) && !Structural.Contains(token[0]))
            _value.Add(" "u8);
        _value.Add(token);
        _afterSpace = false;
        _last = token[^1];
    }

    private string Excerpt(int index)
    {
        const int Before = 12;
        const int After = 12;
        var bytes = Value[Math.Max(0, index - Before)..Math.Min(Value.Length, index + After)];
        // The excerpt may cut a character in two.
        return System.Text.Encoding.UTF8.GetString(bytes).Trim('\ufffd');
    }
}
