namespace Mq.Settings;

/// <summary>Reads a value, or returns false.</summary>
internal delegate bool TryRead<in TFrom, T>(TFrom from, out T value);

/// <summary>A kind of value that a key can have.</summary>
/// <param name="Expected">Completes "must be".</param>
/// <param name="TryRead">Reads it.</param>
internal sealed record ValueKind<T>(string Expected, TryRead<Node, T> TryRead)
{
    /// <summary>A kind that is written as text.</summary>
    public static ValueKind<T> FromText(string expected, TryRead<string, T> read) =>
        new(expected, (Node node, out T value) =>
        {
            value = default!;
            return node is TextNode text && read(text.Text, out value);
        });

    /// <summary>The same, but only values for which <paramref name="allowed"/> holds.</summary>
    public ValueKind<T> Where(string expected, Func<T, bool> allowed) =>
        new(expected, (Node node, out T value) => TryRead(node, out value) && allowed(value));

    /// <summary>The same, converted.</summary>
    public ValueKind<TOut> Select<TOut>(Func<T, TOut> convert) => new(Expected, (Node node, out TOut value) =>
        {
            var valid = TryRead(node, out var read);
            value = valid ? convert(read) : default!;
            return valid;
        });
}
