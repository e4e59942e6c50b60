/* AES-256-GCM from the system's OpenSSL, found at run time so that the build needs none of its headers. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

enum { AEAD_KEY_SIZE = 32, AEAD_NONCE_SIZE = 12, AEAD_TAG_SIZE = 16 };

struct aead; /* OpenSSL's cipher context, with its key set */

/* One message: associated data, and straight after it the part that is encrypted in place. */
struct aead_message {
    uint8_t nonce[AEAD_NONCE_SIZE];
    uint8_t *data;
    int associated_size, secret_size;
    uint8_t *tag;
};

/* NULL if there is no libcrypto, or it refuses. */
struct aead *aead_new(const uint8_t key[AEAD_KEY_SIZE]);
void aead_free(struct aead *aead);

bool aead_seal(struct aead *aead, const struct aead_message *message);

/* A message that fails stays as it was. */
bool aead_open(struct aead *aead, const struct aead_message *message);
