using System.Buffers;
using System.Diagnostics.CodeAnalysis;
using System.Text;

namespace Mq;

/// <summary>Text is stored as UTF-8, so half of a surrogate pair would come back from disk as another character.</summary>
internal static class UnicodeText
{
    public static bool IsValid(ReadOnlySpan<char> text)
    {
        while (text.IndexOfAnyInRange('\uD800', '\uDFFF') is >= 0 and var at)
        {
            if (Rune.DecodeFromUtf16(text[at..], out _, out var length) != OperationStatus.Done)
                return false;
            text = text[(at + length)..];
        }
        return true;
    }

    /// <summary>The text as it will be read back.</summary>
    [return: NotNullIfNotNull(nameof(text))]
    public static string? Repair(string? text) =>
        text is null || IsValid(text) ? text : Encoding.UTF8.GetString(Encoding.UTF8.GetBytes(text));
}
