using System.Globalization;

namespace Mq.Rules;

/// <summary>
/// A lease as a worker sees it: a message's id, a dot and a random number. So it needs no table to be found.
/// </summary>
internal readonly record struct LeaseToken(MessageId Message, long Number)
{
    public static LeaseToken? Parse(ReadOnlySpan<char> text)
    {
        var dot = text.LastIndexOf('.');
        if (dot < 0 || !MessageId.TryParse(text[..dot], out var id))
            return null;
        if (
            !long.TryParse(
                text[(dot + 1)..],
                NumberStyles.AllowHexSpecifier,
                CultureInfo.InvariantCulture,
                out var number
            )
        )
            return null;
        return new LeaseToken(id, number);
    }

    public override string ToString()
    {
        Span<char> id = stackalloc char[MessageId.MaxLength];
        return string.Create(CultureInfo.InvariantCulture, $"{id[..Message.Format(id)]}.{Number:x}");
    }
}
