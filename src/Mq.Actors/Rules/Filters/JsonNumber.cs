namespace Mq.Rules;

/// <summary>
/// A JSON number, compared by its digits. So no size or precision is lost, and the time is linear in its length.
/// </summary>
internal readonly ref struct JsonNumber
{
    // Exponents this far apart outweigh any number of digits that a body can have.
    private const long DecisiveDifference = 1L << 40;

    private readonly int _sign;

    // From the first to the last digit that is not zero. The decimal point may be among them.
    private readonly ReadOnlySpan<byte> _digits;

    // Without its exponent, the number is 0.digits times ten to this power.
    private readonly int _scale;

    private readonly int _exponentSign;
    private readonly ReadOnlySpan<byte> _exponentDigits;

    /// <param name="text">A valid JSON number, in UTF-8.</param>
    public JsonNumber(ReadOnlySpan<byte> text)
    {
        var mantissa = text;
        var e = text.IndexOfAny("eE"u8);
        if (e >= 0)
        {
            mantissa = text[..e];
            _exponentSign = text[e + 1] == '-' ? -1 : 1;
            _exponentDigits = text[(e + 1)..].TrimStart("+-"u8);
        }

        var first = mantissa.IndexOfAnyInRange((byte)'1', (byte)'9');
        if (first < 0)
            return;
        var last = mantissa.LastIndexOfAnyInRange((byte)'1', (byte)'9');
        var point = mantissa.IndexOf((byte)'.');
        if (point < 0)
            point = mantissa.Length;
        _sign = text[0] == '-' ? -1 : 1;
        _digits = mantissa[first..(last + 1)];
        _scale = first < point ? point - first : point - first + 1;
    }

    public int CompareTo(JsonNumber other)
    {
        if (_sign != other._sign || _sign == 0)
            return _sign.CompareTo(other._sign);
        var powersApart = ExponentMinusThatOf(other) + _scale - other._scale;
        var bySize = powersApart != 0 ? Math.Sign(powersApart) : CompareDigits(_digits, other._digits);
        return _sign * bySize;
    }

    private static int CompareDigits(ReadOnlySpan<byte> left, ReadOnlySpan<byte> right)
    {
        while (true)
        {
            var common = left.CommonPrefixLength(right);
            left = left[common..];
            right = right[common..];
            if (left is [(byte)'.', ..])
                left = left[1..];
            else if (right is [(byte)'.', ..])
                right = right[1..];
            else
                return Math.Sign(left.SequenceCompareTo(right));
        }
    }

    /// <summary>An exponent may have any length, so the subtraction ends once the difference is decisive.</summary>
    private long ExponentMinusThatOf(JsonNumber other)
    {
        var difference = 0L;
        var places = Math.Max(_exponentDigits.Length, other._exponentDigits.Length);
        for (var place = places; place > 0 && Math.Abs(difference) < DecisiveDifference; place--)
            difference = (difference * 10) + SignedExponentDigit(place) - other.SignedExponentDigit(place);
        return difference;
    }

    /// <param name="place">The last digit is in place 1.</param>
    private int SignedExponentDigit(int place) =>
        place > _exponentDigits.Length ? 0 : _exponentSign * (_exponentDigits[^place] - '0');
}
