using System.Buffers;
using System.Diagnostics.CodeAnalysis;
using System.Text;

namespace Mq;

/// <summary>
/// Finds and mends text that cannot be stored. Text is stored as UTF-8, so half of a surrogate pair would come back
/// from disk as another character.
/// </summary>
internal static class UnicodeText
{
    private const char FirstSurrogate = '\uD800';
    private const char LastSurrogate = '\uDFFF';

    public static bool IsValid(ReadOnlySpan<char> text)
    {
        while (true)
        {
            var surrogate = text.IndexOfAnyInRange(FirstSurrogate, LastSurrogate);
            if (surrogate < 0)
                return true;

            var status = Rune.DecodeFromUtf16(text[surrogate..], out _, out var length);
            if (status != OperationStatus.Done)
                return false;
            text = text[(surrogate + length)..];
        }
    }

    /// <summary>Returns the text as it will be read back from disk.</summary>
    [return: NotNullIfNotNull(nameof(text))]
    public static string? Repair(string? text)
    {
        if (text is null || IsValid(text))
            return text;
        return Encoding.UTF8.GetString(Encoding.UTF8.GetBytes(text));
    }
}
