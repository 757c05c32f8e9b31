using System.Reflection;

namespace Mq.Rules;

/// <summary>Errors as the journal keeps them.</summary>
internal static class Errors
{
    public static string Describe(Exception error) => error switch
    {
        DeliveryException => error.Message,
        TargetInvocationException { InnerException: { } inner } => Describe(inner),
        _ => $"{error.GetType().Name}: {error.Message}",
    };

    public static string OneLine(string text) => text.ReplaceLineEndings(" ");

    public static string Shorten(string error) => error.Length <= Limits.ErrorLength
        ? error
        : error[..(char.IsHighSurrogate(error[Limits.ErrorLength - 1]) ? Limits.ErrorLength - 1 : Limits.ErrorLength)];
}
