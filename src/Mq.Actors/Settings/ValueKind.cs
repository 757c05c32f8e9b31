namespace Mq.Settings;

/// <summary>Reads a value, or returns false.</summary>
internal delegate bool TryRead<in TFrom, T>(TFrom from, out T value);

/// <summary>A kind of value that a key can have.</summary>
/// <param name="Expected">The words that follow "must be" in an error, such as "a path".</param>
/// <param name="TryRead">Reads a value of this kind.</param>
internal sealed record ValueKind<T>(string Expected, TryRead<ConfigNode, T> TryRead)
{
    /// <summary>A kind that is written as text.</summary>
    public static ValueKind<T> FromText(string expected, TryRead<string, T> tryParse)
    {
        return new ValueKind<T>(expected, TryReadText);

        bool TryReadText(ConfigNode node, out T value)
        {
            if (node is TextNode text)
                return tryParse(text.Text, out value);
            value = default!;
            return false;
        }
    }

    /// <summary>This kind, but only the values for which <paramref name="isAllowed"/> holds.</summary>
    public ValueKind<T> Where(string expected, Func<T, bool> isAllowed)
    {
        return new ValueKind<T>(expected, TryReadAllowed);

        bool TryReadAllowed(ConfigNode node, out T value) => TryRead(node, out value) && isAllowed(value);
    }

    /// <summary>This kind, with each value converted.</summary>
    public ValueKind<TOut> Select<TOut>(Func<T, TOut> convert)
    {
        return new ValueKind<TOut>(Expected, TryReadConverted);

        bool TryReadConverted(ConfigNode node, out TOut converted)
        {
            var isValid = TryRead(node, out var value);
            converted = isValid ? convert(value) : default!;
            return isValid;
        }
    }
}
