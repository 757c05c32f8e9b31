using System.Reflection;
using System.Text;
using Mq.Formatting;

namespace Mq;

/// <summary>Errors as the journal keeps them.</summary>
internal static class Errors
{
    private const int MaxCauses = 8;
    private const int MaxMessageInDetail = 500;

    /// <summary>The exception and its causes, in a sentence or a few.</summary>
    public static string Describe(Exception error)
    {
        // Its message was written to be the error.
        if (error is DeliveryException)
            return error.Message;
        if (error is TargetInvocationException { InnerException: { } inner })
            return Describe(inner);

        var text = $"{error.GetType().Name}: {MessageOf(error)}";
        foreach (var cause in WithCauses(error).Skip(1))
        {
            var message = MessageOf(cause);
            if (!text.Contains(message, StringComparison.Ordinal))
                text += $" Caused by {cause.GetType().Name}: {message}";
        }
        return text;
    }

    /// <summary>
    /// The exception and its causes with their stacks, within <see cref="Limits.ErrorDetailLength"/>. It is null for a
    /// failure that a handler chose and that has no cause, since its message says all.
    /// </summary>
    public static string? DetailOf(Exception error)
    {
        if (error is DeliveryException { InnerException: null })
            return null;

        // Each has a share of the room, so that one deep stack does not push the root cause out.
        var chain = WithCauses(error);
        var detail = new StringBuilder();
        for (var i = 0; i < chain.Count; i++)
        {
            var heading = $"{(i == 0 ? "" : "Caused by ")}{chain[i].GetType().FullName}: ";
            var whole =
                $"{heading}{Phrases.Cut(MessageOf(chain[i]), MaxMessageInDetail)}\n{StackOf(chain[i])}".TrimEnd();
            var share = (Limits.ErrorDetailLength - detail.Length) / (chain.Count - i);
            detail.Append(Phrases.Cut(whole, share - "...\n".Length)).Append('\n');
        }
        return UnicodeText.Repair(detail.ToString().TrimEnd());
    }

    /// <summary>The exception and its first few causes, outermost first.</summary>
    public static List<Exception> WithCauses(Exception error)
    {
        var chain = new List<Exception> { error };
        for (var i = 0; i < chain.Count; i++)
        {
            Exception?[] causes = chain[i] is AggregateException many
                ? [.. many.InnerExceptions.Take(MaxCauses)]
                : [chain[i].InnerException];
            chain.AddRange(causes.OfType<Exception>().Take(1 + MaxCauses - chain.Count));
        }
        return chain;
    }

    /// <summary>An exception's message is its author's code, and can throw too.</summary>
    public static string MessageOf(Exception error)
    {
        try
        {
            return error.Message ?? "";
        }
        catch (Exception e)
        {
            return $"(reading its message threw {e.GetType().Name})";
        }
    }

    public static string Shorten(string error) => UnicodeText.Repair(Phrases.Cut(error, Limits.ErrorLength, mark: ""));

    public static string? ShortenDetail(string? detail) =>
        detail is null ? null : UnicodeText.Repair(Phrases.Cut(detail, Limits.ErrorDetailLength, mark: ""));

    private static string? StackOf(Exception error)
    {
        try
        {
            return error.StackTrace?.ReplaceLineEndings("\n");
        }
        catch (Exception)
        {
            // It can be overridden, as the message can.
            return null;
        }
    }
}
