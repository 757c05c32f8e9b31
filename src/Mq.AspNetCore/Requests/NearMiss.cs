using Mq.Settings;

namespace Mq.AspNetCore.Requests;

/// <summary>Tells a misspelt query parameter from a foreign one.</summary>
/// <remarks>
/// It is stricter than the hints of <see cref="Spelling"/>, because here a wrong guess refuses a good request.
/// </remarks>
internal static class NearMiss
{
    private const int MaxNameLength = 32;

    // Almost every short word is one edit away from a name shorter than this.
    private const int MinLengthForOneEdit = 3;
    private const int MinLengthForOtherInitial = 6;
    private const int MinLengthForTwoEdits = 8;

    /// <summary>Words that are close to a parameter's name, but more likely a sender's own.</summary>
    private static readonly string[] OtherWords =
    [
        "mac",
        "map",
        "may",
        "want",
        "ship",
        "skin",
        "fill",
        "alter",
        "decay",
        "stage",
        "container",
        "sending",
        "ending",
        "formal",
    ];

    /// <summary>The parameter that <paramref name="name"/> was meant to be, or null if it is a foreign one.</summary>
    public static QueryParameter? Find(string name, IEnumerable<QueryParameter> candidates)
    {
        if (name.Length > MaxNameLength)
            return null;
        var word = LettersOf(name);
        if (OtherWords.Contains(word))
            return null;
        return candidates.FirstOrDefault(parameter =>
            IsTypingError(word, parameter.Name) || parameter.Misnomers.Any(misnomer => LettersOf(misnomer) == word)
        );
    }

    private static bool IsTypingError(string word, string name)
    {
        if (word == name)
            return true;
        if (name.Length < MinLengthForOneEdit)
            return false;
        var allowedEdits = name.Length < MinLengthForTwoEdits ? 1 : 2;
        if (Spelling.EditDistance(word, name) > allowedEdits)
            return false;
        // Another first letter makes another word of a short name, as with relay and delay.
        return name.Length >= MinLengthForOtherInitial || word[0] == name[0] || word[0] == name[1];
    }

    /// <summary>Drops separators, and what is left of an <c>&amp;amp;</c> in a URL copied from a page.</summary>
    private static string LettersOf(string name)
    {
        var lower = name.ToLowerInvariant().Replace("amp;", "");
        return string.Concat(lower.Where(char.IsLetterOrDigit));
    }
}
