using System.Text.Unicode;

namespace Mq.Host.Consumers;

/// <summary>Makes a result of what a program or a server gave.</summary>
internal static class ResultText
{
    /// <summary>As many whole characters as fit the limit; null for none.</summary>
    public static string? Cut(string text)
    {
        Utf8.FromUtf16(text, new byte[Math.Min(Limits.ResultBytes, text.Length * 3)], out var fitting, out _);
        return fitting > 0 ? text[..fitting] : null;
    }
}
